/**
 * Gives back the memory of a buffer that is all of its ArrayBuffer, and leaves it empty. Left to the collector, it would
 * be used again only much later, and the system is slow to hand out fresh memory. Node 20 cannot do this.
 */
export function freeNow({ buffer, length }: Uint8Array): void {
  if (buffer.byteLength === length) (buffer as { transfer?(length: number): unknown }).transfer?.(0);
}
