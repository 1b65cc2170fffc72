import type { Column, RowValues } from '../port.js';
import { SYNTAX } from '../syntax.js';
import { ByteWriter } from './byte-writer.js';
import { StreamWriter } from './stream-writer.js';
import { wireType, type WireType } from './wire-types.js';

const COLMETADATA = 0x81;
export const ROW = 0xd1;
/** With a row count of four bytes, as SqlBulkCopy ends its stream. */
const DONE = Uint8Array.of(0xfd, 0, 0, 0, 0, 0, 0, 0, 0);
const [NULLABLE, MAYBE_UPDATEABLE, IDENTITY] = [0x01, 0x08, 0x10];
/** Rows are kept in segments, so that they are seldom moved as they grow, and spare buffers fit. */
const [SMALLEST_SEGMENT, LARGEST_SEGMENT] = [16 * 1024, 256 * 1024];
/** In SqlBulkCopy's order. */
const HINTS = ['KEEP_NULLS', 'TABLOCK', 'CHECK_CONSTRAINTS', 'FIRE_TRIGGERS'] as const;

export type BulkHint = (typeof HINTS)[number];

export interface BulkFormat {
  /** Quoted, unless it is a temporary table. */
  table: string;
  columns: Column[];
  /** Which of the columns to send. */
  slots: number[];
  hints: BulkHint[];
}

/** Whole rows, from the one with the index `first`. */
interface Segment {
  first: number;
  out: StreamWriter;
}

/** An INSERT BULK statement and its stream, to which rows can be added. */
export class BulkRows {
  readonly types: WireType[];
  private readonly slots: number[];
  private readonly columns: Column[];
  private readonly segments: Segment[];
  /** That of the last segment. */
  private out = new StreamWriter(SMALLEST_SEGMENT);
  private fullAt = fullAt(this.out);
  private bytesBeforeOut = 0;
  /** Where each row ends in its segment. */
  private readonly ends = new ByteWriter(SMALLEST_SEGMENT / 4);

  constructor(readonly format: BulkFormat) {
    const { columns, slots } = format;
    this.segments = [{ first: 0, out: this.out }];
    this.slots = slots;
    this.columns = slots.map((slot) => columns[slot]);
    this.types = this.columns.map(wireType);
  }

  get bytes(): number {
    return this.bytesBeforeOut + this.out.length + this.out.heldBytes;
  }

  get rowCount(): number {
    return this.ends.length >> 2;
  }

  add(rows: RowValues[]): this {
    for (const row of rows) this.addRow(row);
    return this;
  }

  addRow(row: RowValues): void {
    const { types, ends, slots } = this;
    const out = this.out.length < this.fullAt ? this.out : this.startSegment();
    out.byte(ROW);
    for (let column = 0; column < slots.length; column++) {
      const value = row[slots[column]];
      const type = types[column];
      if (value === undefined || value === null) {
        if (!type.nullBytes) throw new Error(`The column ${this.columns[column].name} cannot be sent a NULL`);
        out.raw(type.nullBytes);
      } else if (type.size === undefined) {
        type.write!(out, value as string);
      } else if (type.nullBytes) {
        const at = out.reserve(1 + type.size);
        out.bytes[at] = type.size;
        type.store!(out.view, at + 1, value as never);
      } else {
        const at = out.reserve(type.size);
        type.store!(out.view, at, value as never);
      }
    }
    const at = ends.reserve(4);
    ends.view.setUint32(at, out.length, true);
  }

  /** For the rows from one index up to another. Told how many they are, the server can plan its checks to suit. */
  statement(from = 0, to = this.rowCount): string {
    const { table, hints } = this.format;
    const declarations = this.columns.map(({ name }, at) => `${SYNTAX.mssql.name(name)} ${this.types[at].declaration}`);
    const options: string[] = HINTS.filter((hint) => hints.includes(hint));
    options.push(`ROWS_PER_BATCH = ${Math.max(to - from, 1)}`);
    return `insert bulk ${table} (${declarations.join(', ')}) with (${options.join(', ')})`;
  }

  /** The columns' description, then the rows from one index up to another. */
  *stream(from = 0, to = this.rowCount): Generator<Uint8Array> {
    yield this.description();
    yield* this.rowBytes(from, to);
    yield DONE;
  }

  /** Call once the server has answered for the last time. The rows cannot be sent after that. */
  release(): void {
    for (const { out } of this.segments) out.release();
    this.ends.release();
  }

  protected *rowBytes(from: number, to: number): Generator<Uint8Array> {
    const endOf = (row: number): number => this.ends.view.getUint32(row * 4, true);
    for (const [at, { first, out }] of this.segments.entries()) {
      const end = Math.min(to, this.segments[at + 1]?.first ?? to);
      if (Math.max(from, first) < end) yield* out.read(from > first ? endOf(from - 1) : 0, endOf(end - 1));
    }
  }

  /** The index after the last row in the segment of this one. */
  protected endOfSegment(row: number): number {
    return this.segments.find(({ first }) => first > row)?.first ?? this.rowCount;
  }

  private startSegment(): StreamWriter {
    // Not `bytes`, to which a subclass adds what lies in no segment.
    this.bytesBeforeOut += this.out.length + this.out.heldBytes;
    this.out = new StreamWriter(Math.min(LARGEST_SEGMENT, Math.max(SMALLEST_SEGMENT, this.bytesBeforeOut)));
    this.fullAt = fullAt(this.out);
    this.segments.push({ first: this.rowCount, out: this.out });
    return this.out;
  }

  private description(): Uint8Array {
    const out = new ByteWriter(64 * (1 + this.columns.length));
    const { table } = this.format;
    // A work table's columns are modelled on the target's, but none of them is an identity.
    const isTemporary = table.startsWith('#');
    out.byte(COLMETADATA);
    out.integer(this.columns.length, 2);
    this.columns.forEach(({ name, nullable, increment }, at) => {
      const { typeInfo, namesTable } = this.types[at];
      const isIdentity = increment !== undefined && !isTemporary;
      out.integer(0, 4);
      out.integer((isIdentity ? IDENTITY : MAYBE_UPDATEABLE) | (nullable ? NULLABLE : 0), 2);
      out.raw(Uint8Array.from(typeInfo));
      if (namesTable) {
        out.integer(bareName(table).length, 2);
        out.utf16(bareName(table));
      }
      out.byte(name.length);
      out.utf16(name);
    });
    return out.bytes.subarray(0, out.length);
  }
}

/** Leaves room for one more row of most tables. */
const fullAt = ({ bytes }: ByteWriter): number => bytes.length - (bytes.length >> 4);

function bareName(table: string): string {
  const lastPart = /\[((?:[^\]]|\]\])*)\]$/.exec(table);
  return lastPart ? lastPart[1].replaceAll(']]', ']') : table;
}
