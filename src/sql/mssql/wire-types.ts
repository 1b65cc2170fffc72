import {
  DAY_1900,
  dayNumber,
  digitsAt,
  normalised,
  TICKS_PER_MINUTE,
  TICKS_PER_SECOND,
} from '../../values/calendar.js';
import { formatSqlType, usesCodePage, type SqlType, type TypeName } from '../../values/sql-type.js';
import { isAsciiText } from '../../values/text.js';
import type { Column } from '../port.js';
import { storeInteger } from './byte-writer.js';
import { inCodePage } from './code-page.js';
import { LARGE_VALUE, type StreamWriter } from './stream-writer.js';

/** How one column travels in a bulk load. The layouts are SqlBulkCopy's; see [MS-TDS] 2.2.5.4 to 2.2.5.6. */
export interface WireType {
  /** For the INSERT BULK statement. */
  declaration: string;
  typeInfo: number[];
  /** text, ntext and image repeat the table's name in their metadata. */
  namesTable?: boolean;
  /** Absent for a NOT NULL form, whose values have no length in front. */
  nullBytes?: Uint8Array;
  /** A type of fixed size has that and `store`, and any other has `write`. */
  size?: number;
  store?: Store<never>;
  write?: Write;
}

type Store<T> = (view: DataView, at: number, value: T) => void;
type Content = string | Uint8Array;
type Write = (out: StreamWriter, value: Content) => void;

const [GUIDN, INTN, DATEN, TIMEN, DATETIME2N, DATETIMEOFFSETN] = [0x24, 0x26, 0x28, 0x29, 0x2a, 0x2b];
const [BITN, NUMERICN, FLTN, MONEYN, DATETIMN] = [0x68, 0x6c, 0x6d, 0x6e, 0x6f];
const VARIABLE = { varbinary: 0xa5, varchar: 0xa7, binary: 0xad, char: 0xaf, nvarchar: 0xe7, nchar: 0xef };
const LEGACY = { image: 0x22, text: 0x23, ntext: 0x63 };
/** A GUID's first three groups are little-endian. These are the offsets of its bytes in the text. */
const GUID_DIGITS = [6, 4, 2, 0, 11, 9, 16, 14, 19, 21, 24, 26, 28, 30, 32, 34];
/** A dummy pointer and timestamp. */
const TEXT_POINTER = Uint8Array.of(16, ...new Uint8Array(24).fill(0xff));
/** The marker of an unknown length. In a bulk load, SQL Server misreads a (max) value that states its own. */
const UNKNOWN_LENGTH = -2;
/** These types have a form of their own for a NOT NULL column. */
const NOT_NULL_FORMS: Partial<Record<TypeName, number>> = {
  tinyint: 0x30,
  bit: 0x32,
  smallint: 0x34,
  int: 0x38,
  smalldatetime: 0x3a,
  real: 0x3b,
  money: 0x3c,
  datetime: 0x3d,
  float: 0x3e,
  smallmoney: 0x7a,
  bigint: 0x7f,
};

const known = new Map<string, WireType>();
const ofColumn = new WeakMap<Column, WireType>();

export function wireType(column: Column): WireType {
  return ofColumn.get(column) ?? ofColumn.set(column, sharedType(column)).get(column)!;
}

/** Columns of one type share it, so that V8 can inline its functions however many tables there are. */
export function sharedType(column: Column): WireType {
  const { type, nullable, collation, codePage } = column;
  const key = `${formatSqlType(type)} ${nullable} ${collation?.name} ${collation?.bytes.join()} ${codePage}`;
  return known.get(key) ?? known.set(key, describe(column)).get(key)!;
}

function describe(column: Column): WireType {
  const { type } = column;
  const { name, precision = 18, scale = 0 } = type;
  const notNullForm = column.nullable ? undefined : NOT_NULL_FORMS[name];
  const sized = <T>(typeInfo: number[], size: number, store: Store<T>): WireType => ({
    declaration: formatSqlType(name === 'numeric' ? { ...type, name: 'decimal' } : type),
    typeInfo: notNullForm ? [notNullForm] : typeInfo,
    nullBytes: notNullForm ? undefined : Uint8Array.of(0),
    size,
    store,
  });
  const timeBytes = scale <= 2 ? 3 : scale <= 4 ? 4 : 5;
  const tick = 10 ** (7 - scale);
  const storeMoment = (view: DataView, at: number, day: number, ticks: number): void => {
    storeInteger(view, at, ticks / tick, timeBytes);
    storeInteger(view, at + timeBytes, day, 3);
  };
  switch (name) {
    case 'bit':
    case 'tinyint':
      return sized<number>([name === 'bit' ? BITN : INTN, 1], 1, (view, at, value) => view.setUint8(at, value));
    case 'smallint':
      return sized<number>([INTN, 2], 2, (view, at, value) => view.setInt16(at, value, true));
    case 'int':
      return sized<number>([INTN, 4], 4, (view, at, value) => view.setInt32(at, value, true));
    case 'bigint':
      return sized([INTN, 8], 8, storeInt64);
    case 'real':
      return sized<number>([FLTN, 4], 4, (view, at, value) => view.setFloat32(at, value, true));
    case 'float':
      return sized<number>([FLTN, 8], 8, (view, at, value) => view.setFloat64(at, value, true));
    case 'decimal':
    case 'numeric':
      // SqlBulkCopy declares both as decimal, describes both as numeric, and always sends the longest form.
      return sized([NUMERICN, 17, precision, scale], 17, storeDecimal);
    case 'smallmoney':
      return sized([MONEYN, 4], 4, (view, at, value: string) =>
        view.setInt32(at, Number(value.replace('.', '')), true),
      );
    case 'money':
      return sized([MONEYN, 8], 8, storeMoney);
    case 'uniqueidentifier':
      return sized([GUIDN, 16], 16, (view, at, value: string) => {
        for (const digit of GUID_DIGITS) view.setUint8(at++, hexDigit(value, digit) * 16 + hexDigit(value, digit + 1));
      });
    case 'date':
      return sized([DATEN], 3, (view, at, value: string) => storeInteger(view, at, dayOf(value), 3));
    case 'time':
      return sized([TIMEN, scale], timeBytes, (view, at, value: string) =>
        storeInteger(view, at, ticksOf(value, 0) / tick, timeBytes),
      );
    case 'datetime2':
      return sized([DATETIME2N, scale], timeBytes + 3, (view, at, value: string) =>
        storeMoment(view, at, dayOf(value), ticksOf(value, 11)),
      );
    case 'datetimeoffset':
      return sized([DATETIMEOFFSETN, scale], timeBytes + 5, (view, at, value: string) => {
        const end = value.length - 6;
        const offset = (digitsAt(value, end + 1, 2) * 60 + digitsAt(value, end + 4, 2)) * (value[end] === '-' ? -1 : 1);
        storeMoment(view, at, ...normalised(dayOf(value), ticksOf(value, 11, end) - offset * TICKS_PER_MINUTE));
        view.setInt16(at + timeBytes + 3, offset, true);
      });
    case 'datetime':
      return sized([DATETIMN, 8], 8, (view, at, value: string) => {
        view.setInt32(at, dayOf(value) - DAY_1900, true);
        view.setInt32(at + 4, Math.round((ticksOf(value, 11) * 300) / TICKS_PER_SECOND), true);
      });
    case 'smalldatetime':
      return sized([DATETIMN, 4], 4, (view, at, value: string) => {
        view.setUint16(at, dayOf(value) - DAY_1900, true);
        view.setUint16(at + 2, ticksOf(value, 11) / TICKS_PER_MINUTE, true);
      });
    case 'xml':
    case 'sql_variant':
      return variableType(column, 'nvarchar', textStandIn(type).length);
    default:
      return variableType(column, name, type.length);
  }
}

/** The type in which a value is sent, where its own cannot be. */
export function textStandIn(type: SqlType): SqlType {
  if (type.name === 'sql_variant') return { name: 'nvarchar', length: 4000 };
  return type.name === 'xml' ? { name: 'nvarchar' } : type;
}

function variableType(column: Column, name: keyof typeof VARIABLE | keyof typeof LEGACY, length?: number): WireType {
  const isUnicode = name.startsWith('n');
  const isText = isUnicode || usesCodePage(name);
  const collation = isText ? [...(column.collation?.bytes ?? new Uint8Array(5))] : [];
  const collate = isText && column.collation?.name ? ` COLLATE ${column.collation.name}` : '';
  const declaration = formatSqlType({ name, length }) + collate;
  const hold = (out: StreamWriter, value: Content): number => {
    if (typeof value !== 'string') return out.hold(value);
    if (isUnicode) return out.hold(value, 'utf16le');
    return isAsciiText(value) ? out.hold(value, 'latin1') : out.hold(inCodePage(value, column.codePage!));
  };
  const content = (out: StreamWriter, value: Content): number => {
    if (value.length >= LARGE_VALUE) return hold(out, value);
    const start = out.length;
    if (typeof value !== 'string') out.raw(value);
    else if (isUnicode) out.utf16(value);
    else if (!out.ascii(value)) out.raw(inCodePage(value, column.codePage!));
    return out.length - start;
  };
  if (name === 'image' || name === 'text' || name === 'ntext') {
    const typeInfo = [LEGACY[name], name === 'ntext' ? 0xfe : 0xff, 0xff, 0xff, 0x7f, ...collation];
    const write: Write = (out, value) => {
      out.raw(TEXT_POINTER);
      const at = out.reserve(4);
      const size = content(out, value);
      out.view.setInt32(at, size, true);
    };
    return { declaration, typeInfo, namesTable: true, nullBytes: Uint8Array.of(0), write };
  }
  const maxBytes = length === undefined ? 0xffff : length * (isUnicode ? 2 : 1);
  const typeInfo = [VARIABLE[name], maxBytes & 0xff, maxBytes >> 8, ...collation];
  const writeShort: Write = (out, value) => {
    const at = out.reserve(2);
    const size = content(out, value);
    out.view.setUint16(at, size, true);
  };
  // The marker, one chunk with its length, and an empty chunk to end.
  const writeLong: Write = (out, value) => {
    const at = out.reserve(12);
    const size = content(out, value);
    storeInt64(out.view, at, UNKNOWN_LENGTH);
    out.view.setInt32(at + 8, size, true);
    if (size > 0) out.integer(0, 4);
  };
  const [nullLength, write] = length === undefined ? [8, writeLong] : [2, writeShort];
  return { declaration, typeInfo, nullBytes: new Uint8Array(nullLength).fill(0xff), write };
}

function storeInt64(view: DataView, at: number, value: number | string): void {
  if (typeof value === 'string') return view.setBigInt64(at, BigInt(value), true);
  view.setUint32(at, value >>> 0, true);
  view.setInt32(at + 4, Math.floor(value / 2 ** 32), true);
}

function storeDecimal(view: DataView, at: number, value: string): void {
  const isNegative = value.charCodeAt(0) === 0x2d;
  view.setUint8(at, isNegative ? 0 : 1);
  if (value.length <= 15) {
    let magnitude = 0;
    for (let index = isNegative ? 1 : 0; index < value.length; index++) {
      const code = value.charCodeAt(index);
      if (code !== 0x2e) magnitude = magnitude * 10 + code - 0x30;
    }
    storeInt64(view, at + 1, magnitude);
    return storeInt64(view, at + 9, 0);
  }
  const magnitude = BigInt(value.replace(/[-.]/g, ''));
  view.setBigUint64(at + 1, magnitude, true);
  view.setBigUint64(at + 9, magnitude >> 64n, true);
}

/** Ten-thousandths, with the high half first. */
function storeMoney(view: DataView, at: number, value: string): void {
  const amount = BigInt(value.replace('.', ''));
  view.setInt32(at, Number(amount >> 32n), true);
  view.setUint32(at + 4, Number(amount & 0xffff_ffffn), true);
}

function hexDigit(text: string, at: number): number {
  const code = text.charCodeAt(at);
  return code <= 0x39 ? code - 0x30 : code - 0x57;
}

function dayOf(iso: string): number {
  return dayNumber(digitsAt(iso, 0, 4), digitsAt(iso, 5, 2), digitsAt(iso, 8, 2));
}

function ticksOf(iso: string, start: number, end = iso.length): number {
  const seconds = digitsAt(iso, start, 2) * 3600 + digitsAt(iso, start + 3, 2) * 60 + digitsAt(iso, start + 6, 2);
  const places = end - start - 9;
  return seconds * TICKS_PER_SECOND + (places > 0 ? digitsAt(iso, start + 9, places) * 10 ** (7 - places) : 0);
}
