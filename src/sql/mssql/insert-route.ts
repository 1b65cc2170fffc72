import type { RowValues, Table, Target, WriteRules } from '../port.js';
import { canInlineDefault, slotsNeedingDefaults } from '../row-slots.js';
import { SYNTAX } from '../syntax.js';
import type { BulkFormat, BulkHint } from './bulk-rows.js';

/** How a set of rows gets into its table. */
interface InsertRoute {
  /** Through a work table, and not by a bulk load straight into the target. */
  isStaged: boolean;
  /** For a bulk load: some rows have NULL where the column has a default. */
  hasNulls: boolean;
  /** The rows go in groups, by which of these slots they leave to the default. */
  splitBy: number[];
}

export function insertRoute(target: Target, rows: RowValues[], slots: number[], rules: WriteRules): InsertRoute {
  const { table, columns } = target;
  const defaulted = slotsNeedingDefaults(target, rows, slots);
  const hasNulls = overridesDefaults(target, rows, slots);
  // A bulk load reads a NULL either as NULL or as the default, for all of its columns alike.
  const isMixed =
    defaulted.some((slot) => !columns[slot].nullable) || (hasNulls && leavesDefaults(target, rows, slots));
  const mustStage =
    table.isView || slots.length === 0 || slots.some((slot) => columns[slot].type.name === 'sql_variant');
  if (mustStage || (isMixed && !passesOverRules(target, rules))) return stagedRoute(target, rows, slots);
  return { isStaged: false, hasNulls, splitBy: isMixed ? defaulted : [] };
}

export function stagedRoute(target: Target, rows: RowValues[], slots: number[]): InsertRoute {
  const splitBy = slotsNeedingDefaults(target, rows, slots).filter((slot) => !canInlineDefault(target.columns[slot]));
  return { isStaged: true, hasNulls: false, splitBy };
}

export function bulkFormat(
  { table, columns }: Target,
  slots: number[],
  rules: WriteRules,
  keepsNulls: boolean,
): BulkFormat {
  const wanted = {
    CHECK_CONSTRAINTS: rules.checkConstraints,
    FIRE_TRIGGERS: rules.fireTriggers,
    KEEP_NULLS: keepsNulls,
    TABLOCK: rules.forceTableLock,
  };
  const hints = (Object.keys(wanted) as BulkHint[]).filter((hint) => wanted[hint]);
  return { table: SYNTAX.mssql.table(table.name), columns, slots, hints };
}

export function overridesDefaults({ columns }: Target, rows: RowValues[], slots: number[]): boolean {
  return slots.some((slot) => columns[slot].hasDefault && rows.some((row) => row[slot] === null));
}

export function leavesDefaults(target: Target, rows: RowValues[], slots: number[]): boolean {
  const sent = new Set(slots.map((slot) => target.columns[slot].name));
  return (
    slotsNeedingDefaults(target, rows, slots).length > 0 ||
    target.table.columns.some(({ name, hasDefault }) => hasDefault && !sent.has(name))
  );
}

/** Only a bulk load can skip triggers and constraints, and it always skips bound rules. */
export function passesOverRules({ table }: Target, { checkConstraints, fireTriggers }: WriteRules): boolean {
  if (table.hasBoundRules) return true;
  return (
    (table.hasTriggers && !fireTriggers) || (!checkConstraints && (table.hasChecks || table.foreignKeys.length > 0))
  );
}

/** Any other join would check foreign keys by a scan, which waits for the rows of other loads and they for ours. */
export const joinOption = ({ foreignKeys }: Table): string => (foreignKeys.length > 0 ? ' OPTION (LOOP JOIN)' : '');
