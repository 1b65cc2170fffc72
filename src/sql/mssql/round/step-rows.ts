// The rows of one step of a round: kept as values while they may go as parameters, and otherwise encoded.
import { SpareBuffers } from '../../../basics/spare-buffers.js';
import { LARGEST_INTEGERS } from '../../../values/sql-type.js';
import { PendingKey, settled } from '../../pending-key.js';
import type { RowValues } from '../../port.js';
import { BulkRows } from '../bulk-rows.js';
import type { WireType } from '../wire-types.js';

const ROWS_PER_BLOCK = 1024;
const BYTES_PER_LINK = 16;

export class StepRows extends BulkRows {
  /** Rows that are not encoded. While there are any, none is. */
  held: RowValues[] = [];
  /** For each sent column that has any: the pending key of each row, which is encoded as a zero. */
  readonly links = new Map<number, (PendingKey | undefined)[]>();

  get count(): number {
    return this.rowCount + this.held.length;
  }

  override get bytes(): number {
    return super.bytes + this.links.size * this.rowCount * BYTES_PER_LINK;
  }

  /** Copies, since the caller's rows may change. */
  hold(rows: RowValues[]): void {
    for (const row of rows) this.held.push([...row]);
  }

  encodeHeld(): void {
    this.encode(this.held.splice(0), true);
  }

  encode(rows: RowValues[], mayHavePendingKeys: boolean): void {
    const start = this.rowCount;
    const { slots } = this.format;
    if (mayHavePendingKeys) this.takeOutPendingKeys(rows, start);
    this.add(rows);
    for (const [column, keys] of this.links)
      for (let at = start; at < keys.length; at++) if (keys[at]) rows[at - start][slots[column]] = keys[at] as never;
  }

  /**
   * The encoded rows, in blocks. `starts` has, for each row, the offset of each value and then that of the row's end.
   * It is used again for the next block.
   */
  *blocks(from: number, to: number): Generator<{ first: number; count: number; bytes: Buffer; starts: Uint32Array }> {
    const layouts = this.types.map(layoutOf);
    const spares = SpareBuffers.shared;
    const room = spares.take(Math.min(ROWS_PER_BLOCK, to - from) * (layouts.length + 1) * 4);
    const starts = new Uint32Array(room.buffer, 0, room.length >> 2);
    for (let first = from, count; first < to; first += count) {
      count = Math.min(ROWS_PER_BLOCK, to - first, this.endOfSegment(first) - first);
      const pieces = [...super.rowBytes(first, first + count)] as Buffer[];
      const bytes = pieces.length === 1 ? pieces[0] : Buffer.concat(pieces);
      findStarts(bytes, count, layouts, starts);
      yield { first, count, bytes, starts };
    }
    spares.giveBack(room);
  }

  /** Puts keys that have become known into a block. */
  settleKeys({ first, count, bytes, starts }: Block): void {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const stride = this.types.length + 1;
    for (const [column, keys] of this.links) {
      const { size, store } = this.types[column];
      for (let row = 0; row < count; row++) {
        const key = keys[first + row];
        if (key) store!(view, starts[row * stride + column + 1] - size!, settled(key) as never);
      }
    }
  }

  /** For a bulk load straight into the table, by when all keys are known. */
  protected override *rowBytes(from: number, to: number): Generator<Uint8Array> {
    if (this.links.size === 0) return yield* super.rowBytes(from, to);
    for (const block of this.blocks(from, to)) {
      this.settleKeys(block);
      yield block.bytes;
    }
  }

  private takeOutPendingKeys(rows: RowValues[], start: number): void {
    for (const [column, slot] of this.format.slots.entries()) {
      if (!LARGEST_INTEGERS[this.format.columns[slot].type.name]) continue;
      if (!rows.some((row) => row[slot] instanceof PendingKey)) continue;
      const keys = this.links.get(column) ?? [];
      this.links.set(column, keys);
      while (keys.length < start) keys.push(undefined);
      for (const row of rows) {
        const value = row[slot];
        keys.push(value instanceof PendingKey ? value : undefined);
        if (value instanceof PendingKey) row[slot] = 0;
      }
    }
  }
}

export type Block = ReturnType<StepRows['blocks']> extends Generator<infer Item> ? Item : never;

/** In place of a size, for a value that states its own. */
const [LENGTH_IN_ONE, LENGTH_IN_TWO, IN_CHUNKS] = [-1, -2, -3];

/** The size of each value, or how it is told. Not for text, ntext and image. */
function layoutOf({ size, nullBytes }: WireType): number {
  if (size !== undefined) return nullBytes ? LENGTH_IN_ONE : size;
  return nullBytes!.length === 2 ? LENGTH_IN_TWO : IN_CHUNKS;
}

function findStarts(bytes: Buffer, count: number, layouts: number[], starts: Uint32Array): void {
  for (let row = 0, at = 0, next = 0; row < count; row++) {
    at++;
    for (let column = 0; column < layouts.length; column++)
      at = endOfValue(layouts[column], bytes, (starts[next++] = at));
    starts[next++] = at;
  }
}

function endOfValue(layout: number, bytes: Buffer, at: number): number {
  if (layout > 0) return at + layout;
  if (layout === LENGTH_IN_ONE) return at + 1 + bytes[at];
  if (layout === LENGTH_IN_TWO) {
    const length = bytes[at] | (bytes[at + 1] << 8);
    return at + 2 + (length === 0xffff ? 0 : length);
  }
  if (bytes[at] === 0xff) return at + 8;
  const length = bytes.readUInt32LE(at + 8);
  return at + 12 + (length > 0 ? length + 4 : 0);
}
