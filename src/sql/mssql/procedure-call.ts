// A call of sp_executesql with typed parameters, laid out as SqlClient sends it. See [MS-TDS] 2.2.6.6.
import { formatSqlType, isBinary, isText, unicodeText, type SqlType, type Value } from '../../values/sql-type.js';
import { ByteWriter } from './byte-writer.js';
import { sharedType } from './wire-types.js';

const SP_EXECUTESQL = 10;
const [NTEXT, VARBINARY, NVARCHAR] = [0x63, 0xa5, 0xe7];
const [MAX, LONGEST_SHORT_BYTES] = [0xffff, 8000];

/** The one at index `n` is written `@p<n>`. Its type must come from `parameterType`. */
export interface Parameter {
  type: SqlType;
  value: Value;
}

export interface CallContext {
  transactionDescriptor: Uint8Array;
  /** The five bytes of the database's own. */
  collation: Uint8Array;
}

/** All text goes as Unicode, since the server would pass any other through the database's code page. */
export function parameterType(type: SqlType): SqlType {
  const { name, length } = type;
  if (isText(name) || name === 'xml') return unicodeText(length);
  if (isBinary(name)) return { name: 'varbinary', length };
  return name === 'numeric' ? { ...type, name: 'decimal' } : type;
}

export function procedureCall(sql: string, parameters: Parameter[], context: CallContext): Buffer {
  const out = new ByteWriter(sql.length * 2 + parameters.length * 64 + 256);
  writeHeaders(out, context);
  out.integer(0xffff, 2);
  out.integer(SP_EXECUTESQL, 2);
  // SqlClient sets the flag NoMetaData here. tedious never does, and could not read a reply that heeded it.
  out.integer(0, 2);
  const declared = (type: SqlType): string => formatSqlType(type).replace('(max)', '(max) ');
  const declarations = parameters.map(({ type }, at) => `@p${at} ${declared(type)}`).join(',');
  for (const text of parameters.length > 0 ? [sql, declarations] : [sql]) writeStatement(out, text, context);
  parameters.forEach(({ type, value }, at) => {
    writeName(out, `@p${at}`);
    if (type.name === 'nvarchar' || type.name === 'varbinary') writeVariable(out, type, value, context);
    else writeFixed(out, type, value);
  });
  return out.bytes.subarray(0, out.length);
}

/** The one header that is required: the transaction, and the count of outstanding requests. */
function writeHeaders(out: ByteWriter, { transactionDescriptor }: CallContext): void {
  out.integer(22, 4);
  out.integer(18, 4);
  out.integer(2, 2);
  out.raw(transactionDescriptor);
  out.integer(1, 4);
}

function writeName(out: ByteWriter, name: string): void {
  out.byte(name.length);
  out.utf16(name);
  out.byte(0);
}

function writeStatement(out: ByteWriter, text: string, context: CallContext): void {
  writeName(out, '');
  const size = text.length * 2;
  if (size <= LONGEST_SHORT_BYTES) return writeVariable(out, unicodeText(text.length), text, context);
  out.byte(NTEXT);
  out.integer(size, 4);
  out.raw(context.collation);
  out.integer(size, 4);
  out.utf16(text);
}

function writeFixed(out: ByteWriter, type: SqlType, value: Value): void {
  const { typeInfo, size, store } = sharedType({ name: '', type, workType: '', nullable: true, hasDefault: false });
  out.raw(Uint8Array.from(typeInfo));
  out.byte(value === null ? 0 : size!);
  if (value === null) return;
  const at = out.reserve(size!);
  store!(out.view, at, value as never);
}

function writeVariable(out: ByteWriter, { name, length }: SqlType, value: Value, { collation }: CallContext): void {
  const unit = name === 'nvarchar' ? 2 : 1;
  out.byte(unit === 2 ? NVARCHAR : VARBINARY);
  out.integer(length === undefined ? MAX : length * unit, 2);
  if (unit === 2) out.raw(collation);
  if (value === null) return out.raw(new Uint8Array(length === undefined ? 8 : 2).fill(0xff));
  const content = value as string | Buffer;
  const size = content.length * unit;
  // A (max) value states its length here, unlike in a bulk load. One chunk follows, and an empty one to end.
  out.integer(size, length === undefined ? 8 : 2);
  if (length === undefined) out.integer(size, 4);
  if (typeof content === 'string') out.utf16(content);
  else out.raw(content);
  if (length === undefined && size > 0) out.integer(0, 4);
}
