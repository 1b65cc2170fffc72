import { sha256 } from '../../../dist/src/basics/sha256.js';
import { describeTable } from '../../../dist/src/sql/sqlite/sqlite-catalogue.js';

export const COLLATION = 'SQL_Latin1_General_CP1_CI_AS';

/** Answers the query that turns names into object ids, with a row for each. */
export async function locate(query, sql) {
  const rows = [];
  for (const [, quoted] of sql.matchAll(/OBJECT_ID\(N'((?:[^']|'')*)'\)/g)) {
    const parts = [...quoted.replaceAll("''", "'").matchAll(/\[((?:[^\]]|\]\])*)\]/g)];
    const name = parts
      .map(([, part]) => part.replaceAll(']]', ']'))
      .join('.')
      .replace(/^dbo\./i, '');
    const [found] = await query('SELECT rowid AS id FROM sqlite_schema WHERE name = @name COLLATE NOCASE', { name });
    rows.push({ position: rows.length, id: found?.id });
  }
  return [rows];
}

/** As on Azure SQL, there is no other database. */
export function databaseIds(sql) {
  return [[{ own: 5, ...Object.fromEntries([...sql.matchAll(/\) AS (d\d+)/g)].map(([, name]) => [name, null])) }]];
}

export function collations(sql) {
  const answers = [...sql.matchAll(/ AS ([cp]\d+)\b/g)].map(([, name]) => [name, name[0] === 'c' ? '' : 1252]);
  return [[Object.fromEntries(answers)]];
}

/**
 * Answers the batch that reads the sys views, with a result set for each kind of fact.
 * `more` says what SQLite cannot: further columns by the kind of fact, and then by the column's or the table's name.
 * `described` has the tables that are known not to change.
 */
export async function facts(query, sql, more = {}, described = new Map()) {
  const [, ids] = /object_id IN \(([\d, ]+)\)/.exec(sql);
  const sets = new Map();
  for (const { id, name } of await query(`SELECT rowid AS id, name FROM sqlite_schema WHERE rowid IN (${ids})`)) {
    const table = described.get(name) ?? (await describeTable(query, { name }));
    const add = (fact, rows) => {
      const all = rows.length === 0 && more[fact]?.[name] ? [{}] : rows;
      if (!sets.has(fact)) sets.set(fact, []);
      sets.get(fact).push(...all.map((row) => ({ fact, id, ...row, ...more[fact]?.[row.name ?? name] })));
    };
    const isPrimary = (key) => String(key) === String(table.primaryKey);
    add('object', [{ schema_name: 'dbo', name, type: table.isView ? 'V' : 'U' }]);
    add('table', []);
    add('synonym', []);
    add('column', table.columns.map(columnFact));
    add(
      'unique',
      table.uniqueKeys.flatMap((key, at) =>
        key.map((it) => ({ key_name: at, is_primary_key: isPrimary(key), name: it })),
      ),
    );
    add(
      'reference',
      table.foreignKeys.flatMap((key, at) =>
        key.columns.map((it) => ({
          key_name: at,
          name: it,
          schema_name: 'dbo',
          table_name: key.table.name,
          on_delete: Number(key.cascades),
        })),
      ),
    );
    add('trigger', table.hasTriggers ? [{}] : []);
    add('columnstore', []);
    add('check', table.hasChecks ? [{}] : []);
  }
  return [...sets.values()];
}

export async function describeAll(query) {
  const described = new Map();
  for (const { name } of await query("SELECT name FROM sqlite_schema WHERE type = 'table'"))
    described.set(name, await describeTable(query, { name }));
  return described;
}

/** Answers the question whether any of those facts has changed. */
export async function stamp(query, sql, more) {
  const [located] = await locate(query, sql);
  const all = await facts(query, `object_id IN (${located.map(({ id }) => id ?? 0).join(', ')})`, more);
  return [[{ is_babelfish: 0, stamp: sha256(JSON.stringify([located, all])) }]];
}

function columnFact({ name, type, nullable, defaultSql, uniqueDefault, increment }) {
  return {
    name,
    type_name: type.name,
    own_type: type.name,
    max_length: type.length ? type.length * (type.name.startsWith('n') ? 2 : 1) : -1,
    precision: type.precision,
    scale: type.scale ?? 7,
    collation_name: /char$|text$/.test(type.name) ? COLLATION : null,
    is_nullable: nullable,
    definition: uniqueDefault ? '(newid())' : defaultSql,
    is_identity: increment !== undefined,
    increment,
  };
}
