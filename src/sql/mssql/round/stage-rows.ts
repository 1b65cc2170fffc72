// The bulk load of a stage: each step's encoded values, copied into the stage's columns.
import type { PendingKey } from '../../pending-key.js';
import type { Column } from '../../port.js';
import { BulkRows, ROW } from '../bulk-rows.js';
import { ByteWriter } from '../byte-writer.js';
import { keyNumber } from './carrier.js';
import type { Block } from './step-rows.js';
import type { Part } from './steps.js';

/** Longer values are copied by a call into Node. */
const SHORT_VALUE = 128;
const BLOCK_BYTES = 128 * 1024;
/** The token, the step and `seq`. */
const HEAD_BYTES = 9;
/** A key's number, with its length. */
const LONGEST_ADDED_CELL = 9;

/** Where a part's values go among the stage's columns. */
export interface Placed {
  part: Part;
  /** For each sent column. */
  values: number[];
  /** For each sent column whose pending keys go as numbers. Without any, the keys are known by now. */
  links: Map<number, number>;
}

/** What to write into one column of the stage. */
interface Cell {
  /** The index of a sent column, or -1. */
  source: number;
  /** The length to put in front of a value that was encoded without, or 0. */
  addedLength: number;
  keys: (PendingKey | undefined)[] | undefined;
  nullBytes: Uint8Array;
}

export class StageRows extends BulkRows {
  constructor(
    table: string,
    columns: Column[],
    private readonly placed: Placed[],
  ) {
    super({ table, columns, slots: [...columns.keys()], hints: [] });
  }

  override get rowCount(): number {
    return this.placed.reduce((sum, { part }) => sum + part.to - part.from, 0);
  }

  /** Each piece overwrites the one before it. */
  protected override *rowBytes(): Generator<Uint8Array> {
    const out = new ByteWriter(BLOCK_BYTES);
    for (const placed of this.placed) {
      const { step, from, to } = placed.part;
      const cells = this.cellsOf(placed);
      for (const block of step.rows.blocks(from, to)) {
        if (placed.links.size === 0) step.rows.settleKeys(block);
        rearrange(block, step.number, placed.values.length + 1, cells, out);
        yield out.bytes.subarray(0, out.length);
        out.length = 0;
      }
    }
    out.release();
  }

  private cellsOf({ part, values, links }: Placed): Cell[] {
    const { rows } = part.step;
    const cells = this.types.map(({ nullBytes }): Cell => ({
      source: -1,
      addedLength: 0,
      keys: undefined,
      nullBytes: nullBytes!,
    }));
    values.forEach((column, source) => {
      const { size, nullBytes } = rows.types[source];
      Object.assign(cells[column], { source, addedLength: nullBytes ? 0 : size });
    });
    for (const [source, column] of links) cells[column].keys = rows.links.get(source);
    return cells.slice(2);
  }
}

function rearrange(block: Block, step: number, stride: number, cells: Cell[], writer: ByteWriter): void {
  const { first, count, bytes, starts } = block;
  let at = writer.reserve(bytes.length + count * (HEAD_BYTES + cells.length * LONGEST_ADDED_CELL));
  const { bytes: out, view } = writer;
  const given = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let row = 0; row < count; row++) {
    out[at] = ROW;
    view.setInt32(at + 1, step, true);
    view.setInt32(at + 5, first + row, true);
    at += HEAD_BYTES;
    for (let column = 0; column < cells.length; column++) {
      const { source, addedLength, keys, nullBytes } = cells[column];
      const key = keys?.[first + row];
      if (source >= 0) {
        if (addedLength > 0) out[at++] = addedLength;
        let next = starts[row * stride + source];
        const end = starts[row * stride + source + 1];
        if (end - next > SHORT_VALUE) {
          at += bytes.copy(out, at, next, end);
          continue;
        }
        for (; next + 4 <= end; next += 4, at += 4) view.setInt32(at, given.getInt32(next, true), true);
        while (next < end) out[at++] = bytes[next++];
      } else if (key) {
        const number = keyNumber(key.source, key.index);
        out[at] = 8;
        view.setUint32(at + 1, number >>> 0, true);
        view.setUint32(at + 5, Math.floor(number / 2 ** 32), true);
        at += LONGEST_ADDED_CELL;
      } else {
        for (let next = 0; next < nullBytes.length; next++) out[at++] = nullBytes[next];
      }
    }
  }
  writer.length = at;
}
