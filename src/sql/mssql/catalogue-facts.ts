// Turns the rows of SQL Server's catalogue views into tables and columns.
import iconv from 'iconv-lite';
import { groupBy } from '../../basics/group-by.js';
import { KEY_COLLATION } from '../../plan/table-design.js';
import { sameName } from '../../schema/sql-names.js';
import {
  formatSqlType,
  hasLength,
  hasPrecision,
  hasTimeScale,
  isTypeName,
  unicodeText,
  usesCodePage,
  type SqlType,
} from '../../values/sql-type.js';
import type { Column, SqlRow, Table } from '../port.js';
import { textStandIn } from './wire-types.js';

export type Collations = Map<string, { bytes: Uint8Array | undefined; codePage: number }>;

const UTF8_CODE_PAGE = 65001;
const [HISTORY_TABLE, APPEND_ONLY_LEDGER] = [1, 3];

export function collationKey({ collation_name: name, type_name: type }: SqlRow): string {
  return `${name} ${type}`;
}

export function toTable(facts: SqlRow[], database: string | undefined, collations: Collations): Table | undefined {
  const all = (kind: string): SqlRow[] => facts.filter(({ fact }) => fact === kind);
  const keys = (kind: string): SqlRow[][] => [...groupBy(all(kind), (it) => it.key_name).values()];
  const names = (rows: SqlRow[]): string[] => rows.map(({ name }) => String(name));
  const [[object], [table = {}]] = [all('object'), all('table')];
  if (!object) return undefined;
  const isView = String(object.type).trim() === 'V';
  const primaryKey = keys('unique').find(([first]) => first.is_primary_key);
  const inUniqueKeys = names(all('unique'));
  return {
    name: { database, schema: String(object.schema_name), name: String(object.name) },
    isView,
    unsupported: whyUnsupported(table),
    isAppendOnly: table.ledger_type === APPEND_ONLY_LEDGER,
    columns: all('column').map((fact) => {
      const column = toColumn(fact, collations);
      // A unique index would refuse what the match had told apart.
      column.countsTrailingBlanks &&= !inUniqueKeys.includes(column.name);
      // A default's functions and sequences are named as that database sees them.
      if (database !== undefined && /\]\.\[|next\s+value/i.test(`${fact.definition}`)) column.defaultSql = undefined;
      // A view does not show the defaults of the table behind it, so any of its columns may have one.
      return isView ? { ...column, nullable: true, hasDefault: true } : column;
    }),
    primaryKey: primaryKey && names(primaryKey),
    uniqueKeys: keys('unique').map(names),
    forgivingKeys: keys('unique')
      .filter(([first]) => first.ignore_dup_key)
      .map(names),
    foreignKeys: keys('reference').map((key) => ({
      name: String(key[0].key_name),
      columns: names(key),
      table: { database, schema: String(key[0].schema_name), name: String(key[0].table_name) },
      cascades: Boolean(key[0].on_delete || key[0].on_update),
    })),
    hasTriggers: all('trigger').length > 0,
    interceptsInserts: all('trigger').some((it) => it.is_instead_of_trigger && it.type_desc === 'INSERT'),
    hasChecks: all('check').length > 0,
    hasBoundRules: all('column').some((it) => it.rule_object_id),
    isColumnstore: all('columnstore').length > 0,
  };
}

function whyUnsupported(table: SqlRow): string | undefined {
  if (table.is_memory_optimized)
    return 'memory-optimized, and such a table allows no savepoints. Load into a table on disk.';
  if (table.is_edge)
    return 'a graph edge table, whose rows need the ids of their nodes. Load into a plain table, and make the edges from that.';
  if (table.temporal_type === HISTORY_TABLE || table.ledger_type === HISTORY_TABLE)
    return 'a history table, which only the server may write to. Load into the table whose history it keeps.';
  return undefined;
}

function toColumn(fact: SqlRow, collations: Collations): Column {
  const type = toType(fact);
  const collation = collations.get(collationKey(fact));
  const sent = textStandIn(type ?? { name: 'xml' });
  const workType = formatSqlType(sent);
  const codePage = collation?.codePage === UTF8_CODE_PAGE ? 'utf-8' : `cp${collation?.codePage}`;
  const definition = typeof fact.definition === 'string' ? fact.definition : undefined;
  const isSequential = /newsequentialid/i.test(definition ?? '');
  const column: Column = {
    name: String(fact.name),
    type: type ?? sent,
    codePage: type && usesCodePage(type.name) ? codePage : undefined,
    collation: collation?.bytes && { name: String(fact.collation_name), bytes: collation.bytes },
    // A schema collection may not allow a blank between elements once it is written as a reference.
    parsesXml: type?.name === 'xml' && !fact.xml_collection_id,
    countsTrailingBlanks: type?.name === 'nvarchar' && sameName(`${fact.collation_name}`, KEY_COLLATION),
    nullable: Boolean(fact.is_nullable),
    hasDefault: Boolean(fact.default_object_id) || definition !== undefined,
    // NEWSEQUENTIALID() may stand nowhere but in a default.
    defaultSql:
      definition && !isSequential
        ? `CAST(${definition} AS ${formatSqlType(typeOfDefault(sent, definition))})`
        : undefined,
    uniqueDefault: definition === undefined ? undefined : uniqueDefaultOf(definition, type),
    isSequential,
    increment: fact.is_identity ? Number(fact.increment ?? 1) : undefined,
    isMasked: Boolean(fact.is_masked),
    workType: workType + (collation ? ` COLLATE ${fact.collation_name}` : ''),
  };
  return { ...column, unsupported: whyUnfillable(fact, type, column.codePage) };
}

/**
 * A CAST to the column's own type would cut a value without a word, and pass a text through the database's code page.
 * But what is no literal may need a fixed length to be laid out by, as a number does in a binary column.
 */
function typeOfDefault(type: SqlType, definition: string): SqlType {
  const { name, length } = type;
  if (name.endsWith('varchar') || (name.endsWith('char') && /^\(*N?'([^']|'')*'\)*$/.test(definition)))
    return unicodeText(length && Math.max(length, 4000));
  const isHex = name.endsWith('binary') && /^\(*0x[\da-f]*\)*$/i.test(definition);
  return isHex ? { name: 'varbinary', length: length && 8000 } : type;
}

/** `nextval` is Babelfish's spelling. */
function uniqueDefaultOf(definition: string, type: SqlType | undefined): Column['uniqueDefault'] {
  if (type?.name === 'uniqueidentifier' && /^\(*new(sequential)?id\(\)\)*$/i.test(definition)) return 'guid';
  return /next\s+value\s+for|^nextval\(/i.test(definition) ? 'sequence' : undefined;
}

function whyUnfillable(fact: SqlRow, type: SqlType | undefined, codePage: string | undefined): string | undefined {
  if (fact.generated_always_type || fact.graph_type) return 'a column that only the server fills';
  if (fact.is_computed) return 'a computed column';
  if (fact.encryption_type) return 'under Always Encrypted';
  if (!type) return `of the type ${fact.own_type}`;
  return codePage && !iconv.encodingExists(codePage) ? `in the code page of ${fact.collation_name}` : undefined;
}

function toType({
  type_name: systemType,
  own_type: ownType,
  max_length: bytes,
  precision,
  scale,
}: SqlRow): SqlType | undefined {
  if (ownType === 'vector') return undefined;
  const name = isTypeName(`${ownType}`) ? `${ownType}` : `${systemType}`;
  if (!isTypeName(name)) return undefined;
  if (hasPrecision(name)) return { name, precision: Number(precision), scale: Number(scale) };
  if (hasTimeScale(name)) return { name, scale: Number(scale) };
  return hasLength(name) && Number(bytes) > 0
    ? { name, length: Number(bytes) / (name.startsWith('n') ? 2 : 1) }
    : { name };
}
