// One short text that changes with any fact about some tables. `modify_date` would not do alone: SQL Server does not
// promise it for a dropped index, a renamed column or a disabled trigger, and on Babelfish it never changes.
import type { TableName } from '../../schema/sql-names.js';
import { SYNTAX } from '../syntax.js';

const sql = SYNTAX.mssql;
/** The catalogue's texts have several collations, which cannot be joined. */
const text = (expression: string): string => `${expression} COLLATE DATABASE_DEFAULT`;
const time = (column: string): string => `CONVERT(varchar(30), ${column}, 126)`;

/** By what follows FROM. All that mssql-catalogue.ts reads must show here, unless only ALTER TABLE can change it. */
const FACTS: Record<string, string[]> = {
  'sys.objects WHERE object_id = w.id': [text('SCHEMA_NAME(schema_id)'), text('name'), time('modify_date')],
  'sys.columns WHERE object_id = w.id': [
    ...['column_id', text('name'), 'user_type_id', 'max_length', 'precision', 'scale', text('collation_name')],
    ...['is_nullable', 'is_identity', 'is_computed', 'default_object_id', 'xml_collection_id', 'generated_always_type'],
    'rule_object_id',
    // Whether the login sees through a mask is no fact of the table, so such a table never has the same stamp twice.
    'CASE WHEN is_masked = 1 THEN NEWID() END',
  ],
  'sys.default_constraints WHERE parent_object_id = w.id': ['parent_column_id', text('definition')],
  'sys.indexes WHERE object_id = w.id': [
    ...['index_id', text('name'), 'type', 'is_unique', 'is_primary_key', 'ignore_dup_key', 'has_filter', 'is_disabled'],
  ],
  'sys.index_columns WHERE object_id = w.id': ['index_id', 'column_id', 'key_ordinal', 'is_included_column'],
  'sys.foreign_key_columns WHERE parent_object_id = w.id': [
    ...['constraint_object_id', text('OBJECT_NAME(constraint_object_id)'), 'parent_column_id'],
    ...[text('OBJECT_SCHEMA_NAME(referenced_object_id)'), text('OBJECT_NAME(referenced_object_id)')],
  ],
  'sys.triggers WHERE parent_id = w.id': ['object_id', 'is_disabled', 'is_instead_of_trigger', time('modify_date')],
  'sys.check_constraints WHERE parent_object_id = w.id': ['object_id'],
};

/**
 * Babelfish works out its sys views for the whole database each time, which takes as long as reading the tables
 * afresh. Beneath them are PostgreSQL's rows, and each names the transaction that last changed it.
 */
const BABELFISH_ROWS = [
  'pg_catalog.pg_class r WHERE r.oid = w.id',
  'pg_catalog.pg_attribute r WHERE r.attrelid = w.id',
  'pg_catalog.pg_attrdef r WHERE r.adrelid = w.id',
  'pg_catalog.pg_index r WHERE r.indrelid = w.id',
  'pg_catalog.pg_trigger r WHERE r.tgrelid = w.id',
  'pg_catalog.pg_constraint r WHERE r.conrelid = w.id',
  'pg_catalog.pg_constraint k JOIN pg_catalog.pg_class r ON r.oid = k.confrelid WHERE k.conrelid = w.id',
];

export const IS_BABELFISH = "SERVERPROPERTY('Babelfish') IS NOT NULL";

export function stampSql(names: TableName[], isBabelfish: boolean): string {
  const facts = isBabelfish
    ? BABELFISH_ROWS.map((rows, kind) => `SELECT ${kind} AS kind, CAST(r.xmin AS text) AS fact FROM ${rows}`)
    : Object.entries(FACTS).map(
        ([rows, columns], kind) =>
          `SELECT ${kind} AS kind, CONCAT('', ${columns.join(", '/', ")}) AS fact FROM ${rows}`,
      );
  const hash = "HASHBYTES('SHA2_256', CONCAT(w.position, '/', w.id, '/', f.kind, '/', f.fact))";
  const wanted = names.map((name, at) => `(${at}, OBJECT_ID(${sql.text(sql.table(name))}))`);
  return (
    `SELECT ${Number(isBabelfish)} AS is_babelfish, SUM(CAST(CAST(${hash} AS binary(5)) AS bigint)) AS stamp ` +
    `FROM (VALUES ${wanted.join(', ')}) AS w (position, id) CROSS APPLY (${facts.join(' UNION ALL ')}) AS f`
  );
}
