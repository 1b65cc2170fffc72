// Cuts a bulk stream into the packets of [MS-TDS] 2.2.3. tedious makes the same bytes, but copies each packet twice
// into fresh memory, and gives each a write to the socket of its own.
import type { Writable } from 'node:stream';
import type { Connection } from 'tedious';

export const BULK_LOAD_PACKET = 7;
const HEADER_BYTES = 8;
const [END_OF_MESSAGE, IGNORE] = [0x01, 0x02];
const PACKETS_PER_WRITE = 16;

type Outgoing = Connection['messageIo']['outgoingMessageStream'];
type Message = Parameters<Outgoing['_write']>[0];

/** Sends the bulk streams of one connection. `wire` is where `outgoing` leads. */
export class BulkPackets {
  private buffer = Buffer.alloc(0);
  private length = 0;
  private count = 0;

  constructor(
    private readonly outgoing: Outgoing,
    private readonly wire: Writable,
  ) {}

  /**
   * Takes over the next message that tedious writes, and returns the payload to give it. That yields nothing: it writes
   * to the wire itself, and copies each piece before it asks for the next.
   */
  payloadFor(pieces: Iterable<Uint8Array>): AsyncIterable<Buffer> {
    const { outgoing } = this;
    let taken: Message | undefined;
    if (this.buffer.length !== outgoing.packetSize * PACKETS_PER_WRITE)
      this.buffer = Buffer.allocUnsafeSlow(outgoing.packetSize * PACKETS_PER_WRITE);
    [this.length, this.count] = [0, 0];
    this.startPacket();
    outgoing._write = (message, encoding, done): void => {
      Reflect.deleteProperty(outgoing, '_write');
      if (message.type !== BULK_LOAD_PACKET) return outgoing._write(message, encoding, done);
      (taken = message).resume().on('end', () => {
        outgoing.push(this.lastPackets(message.ignore));
        done();
      });
    };
    const next = async (): Promise<IteratorResult<Buffer>> => {
      await this.write(pieces, () => taken!.ignore);
      return { done: true, value: undefined };
    };
    return { [Symbol.asyncIterator]: () => ({ next }) };
  }

  /** Leaves in the buffer what will be sent last. */
  private async write(pieces: Iterable<Uint8Array>, isCancelled: () => boolean): Promise<void> {
    const { buffer, wire } = this;
    const { packetSize } = this.outgoing;
    if (isCancelled()) return;
    for (const piece of pieces) {
      for (let at = 0; at < piece.length;) {
        if (this.length === buffer.length) {
          this.length = 0;
          const failure = await new Promise((resolve) => wire.write(buffer, resolve));
          if (failure) throw failure;
          if (isCancelled()) return;
        }
        if (this.length % packetSize === 0) this.startPacket();
        const part = piece.subarray(at, at + packetSize - (this.length % packetSize));
        buffer.set(part, this.length);
        this.length += part.length;
        at += part.length;
      }
    }
  }

  private startPacket(): void {
    this.buffer.set(header(this.outgoing.packetSize, 0, ++this.count), this.length);
    this.length += HEADER_BYTES;
  }

  private lastPackets(isIgnored: boolean): Buffer {
    const status = END_OF_MESSAGE | (isIgnored ? IGNORE : 0);
    // Cancelled while the wire still has the buffer.
    if (this.length === 0) return Buffer.from(header(HEADER_BYTES, status, this.count + 1));
    const lastBytes = ((this.length - 1) % this.outgoing.packetSize) + 1;
    this.buffer.set(header(lastBytes, status, this.count), this.length - lastBytes);
    return this.buffer.subarray(0, this.length);
  }
}

function header(length: number, status: number, count: number): number[] {
  return [BULK_LOAD_PACKET, status, length >> 8, length & 0xff, 0, 0, count & 0xff, 0];
}
