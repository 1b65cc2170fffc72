// Finds each of the plan's tables and columns in the catalogue, and reports those that are missing or unfit.
import { updatesRows } from '../options/combinations.js';
import type { Options } from '../options/definition.js';
import type { Plan, PlanTable } from '../plan/plan.js';
import { lineageColumns, type TableDesign } from '../plan/table-design.js';
import { didYouMean } from '../report/nearest-name.js';
import type { Faults } from '../schema/faults.js';
import { sameName, tableLabel } from '../schema/sql-names.js';
import type { Column, Dialect, Table } from '../sql/port.js';
import { formatSqlType } from '../values/sql-type.js';
import type { BindContext } from './bind-plan.js';
import type { BoundTable } from './bound-plan.js';

/** Stands for a column that is not there. No row ever has a value for it, so no statement names it. */
export const ABSENT_COLUMN: Column = {
  name: '',
  type: { name: 'nvarchar' },
  workType: '',
  nullable: false,
  hasDefault: false,
};

/** The table that a design would become, for a dry run. */
export function designedTable({ name, columns, primaryKey, foreignKeys }: TableDesign, dialect?: Dialect): Table {
  return {
    name,
    isView: false,
    columns: columns.map(({ name, type, identity }) => ({
      name,
      type,
      workType: formatSqlType(type),
      parsesXml: dialect === 'mssql' && type.name === 'xml',
      nullable: name !== primaryKey,
      hasDefault: false,
      increment: identity ? 1 : undefined,
    })),
    primaryKey: primaryKey === undefined ? undefined : [primaryKey],
    uniqueKeys: primaryKey === undefined ? [] : [[primaryKey]],
    foreignKeys: foreignKeys.map(({ column, table }) => ({ name: '', columns: [column], table })),
    hasTriggers: false,
    hasChecks: false,
  };
}

export function slotOf({ columns }: Pick<BoundTable, 'columns'>, name: string): number {
  return columns.findIndex((column) => column.name === name || (column.name !== '' && sameName(column.name, name)));
}

export function bindTables({ plan, options, database }: BindContext, faults: Faults): BoundTable[] {
  const used = usedColumns(plan, options);
  return plan.tables.map((planned, index) => {
    const label = tableLabel(planned.name);
    const found = database.catalogue[index];
    const details = { ...planned.place, table: label };
    if (!found) {
      const remedy =
        'Create it ("xmlbulk ddl" prints the SQL), set the option "schemaGen", or grant the login SELECT and INSERT on it.';
      const { database: name, labels } = database.inventory!;
      faults.error(
        'missing-table',
        `There is no table ${label} in ${name}.${didYouMean(label, labels)} ${remedy}`,
        details,
      );
    } else if (found.unsupported) {
      faults.error('unsupported-table', `${label} cannot be loaded. It is ${found.unsupported}`, details);
    } else if (planned.name.database !== undefined && found.name.database === undefined) {
      const message = `The database name "${planned.name.database}" in table names is disregarded; rows go to the target's own database.`;
      faults.warn('database-name-ignored', message, { file: plan.file });
    }
    const table = found ?? designedTable({ name: planned.name, columns: [], foreignKeys: [] });
    const columns = planned.columns.map((_, slot) =>
      bindColumn(planned, slot, table, found && !found.unsupported && used[index].has(slot) ? faults : undefined),
    );
    const lineage: BoundTable['lineage'] = [];
    for (const [kind, name] of lineageColumns(options.lineage)) {
      const column = findColumn(table, name);
      if (!column || column.unsupported) continue;
      lineage.push([kind, columns.includes(column) ? columns.indexOf(column) : columns.push(column) - 1]);
    }
    // Upsert may match by a part of the primary key that is left to its default.
    for (const name of updatesRows(options) ? (table.primaryKey ?? []) : []) {
      const column = findColumn(table, name)!;
      if (column.defaultSql && !column.unsupported && !columns.includes(column)) columns.push(column);
    }
    const identitySlot = columns.findIndex((column) => column.increment !== undefined);
    return {
      index,
      label,
      fields: columns.map(({ name }, slot) => planned.columns[slot]?.name ?? name),
      table,
      columns,
      lineage,
      identitySlot: identitySlot < 0 ? undefined : identitySlot,
      keySlots: [],
      generated: { imitated: [], asked: [], returned: [] },
      needs: [],
      rank: 0,
    };
  });
}

/** A column that only `key-fields` names need not exist, unless upsert is to match by it. */
function usedColumns({ tables, records }: Plan, options: Options): Set<number>[] {
  const used = tables.map(() => new Set<number>());
  for (const { table, filled, constant, link, keyFields = [] } of records) {
    const own = [
      ...filled,
      ...(link?.childColumns ?? []),
      ...(constant ? [constant.column] : []),
      ...(updatesRows(options) ? keyFields : []),
    ];
    for (const column of own) used[table].add(column);
    for (const column of link?.parentColumns ?? []) used[link!.parentTable].add(column);
  }
  return used;
}

function findColumn({ columns }: Table, name: string): Column | undefined {
  return columns.find((column) => column.name === name) ?? columns.find((column) => sameName(column.name, name));
}

function bindColumn(planned: PlanTable, slot: number, table: Table, faults: Faults | undefined): Column {
  const { name, place } = planned.columns[slot];
  const details = { ...place, table: tableLabel(planned.name), field: name };
  const column = findColumn(table, name);
  if (!column) {
    const spare = table.columns.filter((it) => !planned.columns.some((other) => sameName(other.name, it.name)));
    const remedy = 'Add the column, name another in sql:field, or mark the node sql:mapped="false".';
    faults?.error(
      'missing-column',
      `${details.table} has no column ${name}.${didYouMean(
        name,
        spare.map((it) => it.name),
      )} ${remedy}`,
      details,
    );
  } else if (column.unsupported) {
    const remedy = 'Load another column instead, or mark the node sql:mapped="false".';
    faults?.error(
      'unsupported-column',
      `${details.table}.${name} is ${column.unsupported}, which cannot be loaded. ${remedy}`,
      details,
    );
  }
  return column && !column.unsupported ? column : ABSENT_COLUMN;
}
