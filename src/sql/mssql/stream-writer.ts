import { ByteWriter } from './byte-writer.js';

/** A value of this many bytes or characters is worth not copying. */
export const LARGE_VALUE = 64 * 1024;
/** A held text is encoded this much at a time. */
const PIECE_SIZE = 256 * 1024;

type Encoding = 'utf16le' | 'latin1';

interface HeldValue {
  /** It comes before the byte at this offset. */
  at: number;
  value: string | Uint8Array;
  encoding?: Encoding;
}

/** A ByteWriter that leaves large values where they are, and encodes them piece by piece as it is read. */
export class StreamWriter extends ByteWriter {
  heldBytes = 0;
  private readonly held: HeldValue[] = [];

  /** Returns the value's size in bytes. It must not change until it has been read. */
  hold(value: string | Uint8Array, encoding?: Encoding): number {
    const size = value.length * (encoding === 'utf16le' ? 2 : 1);
    this.held.push({ at: this.length, value, encoding });
    this.heldBytes += size;
    return size;
  }

  /** What was written between two offsets. A value held at an offset counts as part of what precedes it. */
  *read(start: number, end: number): Generator<Uint8Array> {
    let next = start;
    for (const { at, value, encoding } of this.held) {
      if (at <= start || at > end) continue;
      yield* pieces(this.bytes.subarray(next, at));
      yield* pieces(value, encoding);
      next = at;
    }
    yield* pieces(this.bytes.subarray(next, end));
  }
}

function* pieces(value: string | Uint8Array, encoding?: Encoding): Generator<Uint8Array> {
  for (let at = 0; at < value.length; at += PIECE_SIZE) {
    const end = at + PIECE_SIZE;
    yield typeof value === 'string' ? Buffer.from(value.slice(at, end), encoding) : value.subarray(at, end);
  }
}
