// Buffers that are done with, for the next use. The system is slow to hand out fresh memory, and V8 to free it.
const SMALLEST_KEPT = 2048;
const MAX_BYTES = 24 * 1024 * 1024;

let shared: WeakRef<SpareBuffers> | undefined;

export class SpareBuffers {
  /** By the power of two that is their size. */
  private bySize: Buffer[][] = [];
  private bytes = 0;

  /** They last only while somebody holds them, so an idle process keeps none. */
  static get shared(): SpareBuffers {
    let spares = shared?.deref();
    if (!spares) shared = new WeakRef((spares = new SpareBuffers()));
    return spares;
  }

  /** Of at least this size, and with any content. */
  take(size: number): Buffer {
    if (size < SMALLEST_KEPT || size > MAX_BYTES) return Buffer.allocUnsafeSlow(size);
    const power = Math.ceil(Math.log2(size));
    const spare = this.bySize[power]?.pop();
    this.bytes -= spare?.length ?? 0;
    return spare ?? Buffer.allocUnsafeSlow(2 ** power);
  }

  /** Takes the place of a buffer that is full, with the same start. That one is given back. */
  exchange(full: Buffer, kept: number, size: number): Buffer {
    const larger = this.take(size);
    full.copy(larger, 0, 0, kept);
    this.giveBack(full);
    return larger;
  }

  /** Nothing may read or write it afterwards. */
  giveBack(buffer: Buffer): void {
    if (buffer.length < SMALLEST_KEPT || buffer.length > MAX_BYTES) return;
    // Sizes that nobody asks for any more must not fill the room for good.
    if (this.bytes + buffer.length > MAX_BYTES) [this.bySize, this.bytes] = [[], 0];
    (this.bySize[Math.floor(Math.log2(buffer.length))] ??= []).push(buffer);
    this.bytes += buffer.length;
  }
}
