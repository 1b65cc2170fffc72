// Puts lists of values into spooled blocks, and takes them out again.
import { deserialize, serialize } from 'node:v8';
import type { SpooledBlocks } from './spooled-blocks.js';

/** A longer value goes in pieces of this length, so that it is never copied whole. */
const PIECE_LENGTH = 1024 * 1024;

interface LongValue {
  at: number;
  /** Absent for a text. */
  bytes: number | undefined;
  blocks: number[];
}

export type Unpacked = () => Promise<unknown[]>;

export class SpooledLists {
  constructor(private readonly blocks: SpooledBlocks) {}

  /** Takes the list over, and returns its number. */
  async put(list: unknown[]): Promise<number> {
    const long: LongValue[] = [];
    for (let at = 0; at < list.length; at++) {
      const value = list[at];
      if (!(typeof value === 'string' || Buffer.isBuffer(value)) || value.length <= PIECE_LENGTH) continue;
      const blocks: number[] = [];
      for (let start = 0; start < value.length; start += PIECE_LENGTH)
        blocks.push(await this.putBlock(value.slice(start, start + PIECE_LENGTH)));
      long.push({ at, bytes: typeof value === 'string' ? undefined : value.length, blocks });
      list[at] = undefined;
    }
    return this.putBlock([list, long]);
  }

  async take(id: number): Promise<unknown[]> {
    return (await this.fetch(id))();
  }

  /** Takes a list out, and leaves it inflating. */
  async fetch(id: number): Promise<Unpacked> {
    const { inflated } = await this.blocks.fetch(id);
    return async () => this.withLongValues(...(deserialize(await inflated) as [unknown[], LongValue[]]));
  }

  private async withLongValues(list: unknown[], long: LongValue[]): Promise<unknown[]> {
    for (const { at, bytes, blocks } of long) {
      let value = bytes === undefined ? '' : Buffer.allocUnsafeSlow(bytes);
      for (const [index, block] of blocks.entries()) {
        if (typeof value === 'string') value += await this.takeBlock<string>(block);
        else value.set(await this.takeBlock<Buffer>(block), index * PIECE_LENGTH);
      }
      list[at] = value;
    }
    return list;
  }

  /** Call once every list has been taken. */
  clear(): void {
    this.blocks.clear();
  }

  private putBlock(content: unknown): Promise<number> {
    return this.blocks.put(serialize(content));
  }

  private async takeBlock<T>(id: number): Promise<T> {
    return deserialize(await (await this.blocks.fetch(id)).inflated);
  }
}
