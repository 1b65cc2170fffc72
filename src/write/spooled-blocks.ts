// Keeps blocks of bytes, compressed: the first in memory, and the rest in the database's spool.
import { promisify } from 'node:util';
import { deflateRaw, inflateRaw } from 'node:zlib';
import { freeNow } from '../basics/free-now.js';
import type { Spool } from '../sql/port.js';

const [deflate, inflate] = [deflateRaw, inflateRaw].map((run) => promisify(run));
/** Room for all the output, since each chunk of it costs a turn of the event loop, which is busy with reading. */
const roomFor = (bytes: number): number => bytes + 1024;

export class SpooledBlocks {
  /** The bytes of each block, or its number in the spool. */
  private blocks: (Uint8Array | number | undefined)[] = [];
  /** The latest block is compressed on another thread, and stored when the next comes. */
  private latest: Promise<Buffer> | undefined;
  /** Before compression. */
  private sizes: number[] = [];
  private bytesInMemory = 0;
  private spooled = 0;

  constructor(
    private readonly spool: Spool,
    private readonly freeConnection: () => Promise<void>,
    private readonly maxBytesInMemory: number,
  ) {}

  /** Takes the bytes over, and returns the block's number. */
  async put(bytes: Buffer): Promise<number> {
    await this.storeLatest();
    this.latest = inBackground(
      deflate(bytes, { level: 1, chunkSize: roomFor(bytes.length) }).finally(() => freeNow(bytes)),
    );
    this.sizes.push(bytes.length);
    return this.blocks.length;
  }

  /** Takes a block out, and leaves it inflating. */
  async fetch(id: number): Promise<{ inflated: Promise<Buffer> }> {
    await this.storeLatest();
    let block = this.blocks[id]!;
    this.blocks[id] = undefined;
    if (typeof block === 'number') {
      await this.freeConnection();
      block = await this.spool.take(block);
    }
    return { inflated: inBackground(inflate(block, { chunkSize: roomFor(this.sizes[id]) })) };
  }

  /** Call once every block has been taken. A spool begins anew with its block 0. */
  clear(): void {
    this.blocks = [];
    this.sizes = [];
    this.bytesInMemory = this.spooled = 0;
  }

  private async storeLatest(): Promise<void> {
    const block = await this.latest;
    this.latest = undefined;
    if (!block) return;
    if ((this.bytesInMemory += block.length) <= this.maxBytesInMemory) {
      // A copy, since zlib's is part of a whole chunk.
      this.blocks.push(new Uint8Array(block));
    } else {
      await this.freeConnection();
      await this.spool.put(this.spooled, block);
      this.blocks.push(this.spooled++);
    }
  }
}

/** A failure then shows only where it is awaited. */
function inBackground<T>(work: Promise<T>): Promise<T> {
  work.catch(() => {});
  return work;
}
