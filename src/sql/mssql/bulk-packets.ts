// Cuts a bulk stream into the packets of [MS-TDS] 2.2.3. tedious makes the same bytes, but copies each packet twice
// into fresh memory, and gives each a write to the socket of its own.
import type { Writable } from 'node:stream';
import type { Connection } from 'tedious';

export const BULK_LOAD_PACKET = 7;
const HEADER_BYTES = 8;
const [END_OF_MESSAGE, IGNORE] = [0x01, 0x02];
const PACKETS_PER_WRITE = 32;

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
    writeHeader(this.buffer, this.length, this.outgoing.packetSize, 0, ++this.count);
    this.length += HEADER_BYTES;
  }

  private lastPackets(isIgnored: boolean): Buffer {
    const status = END_OF_MESSAGE | (isIgnored ? IGNORE : 0);
    // Cancelled while the wire still has the buffer.
    if (this.length === 0) return writeHeader(Buffer.alloc(HEADER_BYTES), 0, HEADER_BYTES, status, this.count + 1);
    const lastBytes = ((this.length - 1) % this.outgoing.packetSize) + 1;
    return writeHeader(this.buffer, this.length - lastBytes, lastBytes, status, this.count).subarray(0, this.length);
  }
}

function writeHeader(packets: Buffer, at: number, length: number, status: number, count: number): Buffer {
  packets[at] = BULK_LOAD_PACKET;
  packets[at + 1] = status;
  packets[at + 2] = length >> 8;
  packets[at + 3] = length;
  packets[at + 6] = count;
  packets[at + 4] = packets[at + 5] = packets[at + 7] = 0;
  return packets;
}
