// Reads tables from SQL Server's catalogue, in three round trips however many there are.
import { groupBy } from '../../basics/group-by.js';
import { parseTableName, sameName, type TableName } from '../../schema/sql-names.js';
import type { SqlRow, Table } from '../port.js';
import { SYNTAX } from '../syntax.js';
import { collationKey, toTable, type Collations } from './catalogue-facts.js';
import type { TdsConnection } from './tds-connection.js';

const sql = SYNTAX.mssql;
/** A server, a database, a schema and a name, each in brackets as the catalogue keeps them. */
const ON_LINKED_SERVER = /^\[(?:[^\]]|\]\])*\](?:\.(?:\[(?:[^\]]|\]\])*\])?){3}$/;

export async function describeTables(connection: TdsConnection, names: TableName[]): Promise<(Table | undefined)[]> {
  const places = await findDatabases(connection, names);
  // A database name counts only where the server has another database of that name, which Azure SQL never has.
  return describeAt(
    connection,
    names.map((name, at) => (places[at] === 'other' ? name : { ...name, database: undefined })),
  );
}

/** Asked first, because Azure SQL may refuse any statement that names another database. */
async function findDatabases(connection: TdsConnection, names: TableName[]): Promise<('own' | 'other' | 'none')[]> {
  const databases = [...new Set(names.flatMap(({ database }) => database ?? []))];
  if (databases.length === 0) return names.map(() => 'own');
  const ids = databases.map((database, at) => `DB_ID(${sql.text(database)}) AS d${at}`);
  const [found] = await connection.query(`SELECT DB_ID() AS own, ${ids.join(', ')}`);
  return names.map(({ database }) => {
    const id = database === undefined ? found.own : found[`d${databases.indexOf(database)}`];
    return id === found.own ? 'own' : id === null ? 'none' : 'other';
  });
}

async function describeAt(connection: TdsConnection, names: TableName[]): Promise<(Table | undefined)[]> {
  const wanted = names.map((name, at) => `(${at}, OBJECT_ID(${sql.text(sql.table(name))}))`);
  const located = await connection.query(
    `SELECT position, id FROM (VALUES ${wanted.join(', ')}) AS wanted (position, id) ORDER BY position`,
  );
  const tables: (Table | undefined)[] = names.map(() => undefined);
  const found = [...names.keys()].filter((at) => located[at].id !== null);
  for (const [database, positions] of groupBy(found, (at) => names[at].database)) {
    const ids = positions.map((at) => Number(located[at].id));
    const facts = await connection.query(catalogueSql(database, ids));
    const collations = await readCollations(connection, facts);
    const byObject = groupBy(facts, ({ id }) => id);
    for (const at of positions) {
      const own = byObject.get(located[at].id) ?? [];
      const synonym = own.find(({ fact }) => fact === 'synonym');
      tables[at] = synonym
        ? await behindSynonym(connection, String(synonym.base_object_name), database)
        : await withRareFacts(connection, toTable(own, database, collations));
    }
  }
  return tables;
}

/** `t.*` and `c.*` give whichever columns this version of the server has, where naming a newer one would fail. */
function catalogueSql(database: string | undefined, objectIds: number[]): string {
  const sys = database === undefined ? 'sys' : `${sql.name(database)}.sys`;
  const ids = objectIds.join(', ');
  return `
    SELECT 'object' AS fact, o.object_id AS id, s.name AS schema_name, o.name, o.type
    FROM ${sys}.objects o JOIN ${sys}.schemas s ON s.schema_id = o.schema_id
    WHERE o.object_id IN (${ids}) AND o.type IN ('U', 'V');
    SELECT 'table' AS fact, t.object_id AS id, t.* FROM ${sys}.tables t WHERE t.object_id IN (${ids});
    SELECT 'synonym' AS fact, object_id AS id, base_object_name FROM ${sys}.synonyms WHERE object_id IN (${ids});
    SELECT 'column' AS fact, c.object_id AS id, c.*, d.definition, CAST(i.increment_value AS int) AS increment,
      COALESCE(TYPE_NAME(c.system_type_id), TYPE_NAME(c.user_type_id)) AS type_name, TYPE_NAME(c.user_type_id) AS own_type
    FROM ${sys}.columns c
      LEFT JOIN ${sys}.default_constraints d ON d.parent_object_id = c.object_id AND d.parent_column_id = c.column_id
      LEFT JOIN ${sys}.identity_columns i ON i.object_id = c.object_id AND i.column_id = c.column_id
    WHERE c.object_id IN (${ids}) ORDER BY c.object_id, c.column_id;
    SELECT 'unique' AS fact, i.object_id AS id, i.name AS key_name, i.is_primary_key, i.ignore_dup_key, c.name
    FROM ${sys}.indexes i
      JOIN ${sys}.index_columns k ON k.object_id = i.object_id AND k.index_id = i.index_id
      JOIN ${sys}.columns c ON c.object_id = k.object_id AND c.column_id = k.column_id
    WHERE i.object_id IN (${ids}) AND i.is_unique = 1 AND i.has_filter = 0 AND i.is_disabled = 0 AND k.is_included_column = 0
    ORDER BY k.key_ordinal;
    SELECT 'reference' AS fact, k.parent_object_id AS id, f.name AS key_name, c.name, s.name AS schema_name, t.name AS table_name,
      f.delete_referential_action AS on_delete, f.update_referential_action AS on_update
    FROM ${sys}.foreign_key_columns k
      JOIN ${sys}.foreign_keys f ON f.object_id = k.constraint_object_id
      JOIN ${sys}.columns c ON c.object_id = k.parent_object_id AND c.column_id = k.parent_column_id
      JOIN ${sys}.tables t ON t.object_id = k.referenced_object_id
      JOIN ${sys}.schemas s ON s.schema_id = t.schema_id
    WHERE k.parent_object_id IN (${ids});
    SELECT 'trigger' AS fact, t.parent_id AS id, t.is_instead_of_trigger, e.type_desc
    FROM ${sys}.triggers t LEFT JOIN ${sys}.trigger_events e ON e.object_id = t.object_id
    WHERE t.parent_id IN (${ids}) AND t.is_disabled = 0;
    SELECT 'columnstore' AS fact, object_id AS id FROM ${sys}.indexes WHERE object_id IN (${ids}) AND type = 5;
    SELECT 'check' AS fact, parent_object_id AS id FROM ${sys}.check_constraints WHERE parent_object_id IN (${ids})`;
}

/** The server states a collation's five bytes only in the metadata of a result, so each is probed in its column's type. */
async function readCollations(connection: TdsConnection, facts: SqlRow[]): Promise<Collations> {
  const collated = facts.filter(({ collation_name: name }) => name && /^\w+$/.test(`${name}`));
  const probes = [...groupBy(collated, collationKey)].map(([key, [column]]) => ({ key, column }));
  if (probes.length === 0) return new Map();
  const [answer] = await connection.query(
    `SELECT ${probes
      .map(({ column: { collation_name: name, type_name: type } }, at) => {
        const empty = `CAST('' AS ${String(type).startsWith('n') || type === 'sysname' ? 'nvarchar' : 'varchar'}(1))`;
        return `${empty} COLLATE ${name} AS c${at}, CAST(COLLATIONPROPERTY('${name}', 'CodePage') AS int) AS p${at}`;
      })
      .join(', ')}`,
  );
  return new Map(
    probes.map(({ key }, at) => [
      key,
      { bytes: connection.lastColumns[at * 2].collation?.toBuffer(), codePage: Number(answer[`p${at}`]) },
    ]),
  );
}

async function behindSynonym(
  connection: TdsConnection,
  baseName: string,
  database: string | undefined,
): Promise<Table | undefined> {
  const base = { database, ...parseTableName(baseName) };
  const [place] = ON_LINKED_SERVER.test(baseName) ? ['none'] : await findDatabases(connection, [base]);
  const [table] =
    place === 'none' ? [] : await describeAt(connection, [place === 'own' ? { ...base, database: undefined } : base]);
  const unsupported = `a synonym for ${baseName}, which this login cannot reach on this server. Map the table itself, or grant the login SELECT and INSERT on it.`;
  const nothing = { columns: [], uniqueKeys: [], foreignKeys: [], isView: false, hasTriggers: false, hasChecks: false };
  return { ...(table ?? { ...nothing, name: base, unsupported }), isBehindSynonym: true };
}

/** Each of these costs a round trip, and few tables need one. */
async function withRareFacts(connection: TdsConnection, table: Table | undefined): Promise<Table | undefined> {
  if (!table) return undefined;
  const tableSql = sql.table(table.name);
  const masked = table.columns.filter(({ isMasked }) => isMasked);
  if (masked.length > 0) {
    const questions = masked.map(
      ({ name }, at) =>
        `HAS_PERMS_BY_NAME(${sql.text(tableSql)}, 'OBJECT', 'UNMASK', ${sql.text(sql.name(name))}, 'COLUMN') AS c${at}`,
    );
    const [may] = await connection.query(
      `SELECT HAS_PERMS_BY_NAME(QUOTENAME(DB_NAME()), 'DATABASE', 'UNMASK') AS everywhere, ${questions.join(', ')}`,
    );
    masked.forEach((column, at) => (column.isMasked = may.everywhere !== 1 && may[`c${at}`] !== 1));
  }
  const identity = table.isView && table.columns.find(({ increment }) => increment !== undefined);
  if (identity) {
    const select = sql.text(`SELECT ${sql.name(identity.name)} FROM ${tableSql}`);
    const sources = await connection.query(
      `SELECT name, source_schema, source_table FROM sys.dm_exec_describe_first_result_set(${select}, NULL, 1)`,
    );
    const source = sources.find(({ name, source_table }) => source_table && sameName(String(name), identity.name));
    if (source) {
      table.identityTable = { ...table.name, schema: String(source.source_schema), name: String(source.source_table) };
      // The view's own row of the catalogue need not tell in which direction its table counts.
      const [base] = await describeAt(connection, [table.identityTable]);
      identity.increment = base?.columns.find(({ increment }) => increment)?.increment ?? identity.increment;
    }
  }
  return table;
}
