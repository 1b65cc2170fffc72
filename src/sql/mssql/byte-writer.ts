import { SpareBuffers } from '../../basics/spare-buffers.js';
import { isAsciiText } from '../../values/text.js';

/** Strings up to here are copied by hand, because a call into Node costs more than they do. */
const SHORT_TEXT = 48;
/** The same for bytes, such as those of a NULL. */
const FEW_BYTES = 8;

/** Little-endian, up to six bytes. */
export function storeInteger(view: DataView, at: number, value: number, size: number): void {
  const [low, high] = [value >>> 0, Math.floor(value / 2 ** 32)];
  for (let index = 0; index < size; index++)
    view.setUint8(at + index, index < 4 ? low >>> (8 * index) : high >> (8 * index - 32));
}

/** A buffer that grows. A writer reserves room, then stores through `view` or `bytes` at the offset it was given. */
export class ByteWriter {
  bytes: Buffer;
  view: DataView;
  length = 0;
  private capacity: number;
  private readonly spares = SpareBuffers.shared;

  constructor(capacity: number) {
    this.bytes = this.spares.take(capacity);
    this.capacity = this.bytes.length;
    this.view = new DataView(this.bytes.buffer);
  }

  /** May replace `bytes` and `view`, so read those after calling it. */
  reserve(count: number): number {
    const at = this.length;
    this.length += count;
    if (this.length > this.capacity) this.grow(at);
    return at;
  }

  byte(value: number): void {
    const at = this.reserve(1);
    this.bytes[at] = value;
  }

  integer(value: number, size: number): void {
    const at = this.reserve(size);
    storeInteger(this.view, at, value, size);
  }

  raw(bytes: Uint8Array): void {
    const at = this.reserve(bytes.length);
    if (bytes.length > FEW_BYTES) this.bytes.set(bytes, at);
    else for (let index = 0; index < bytes.length; index++) this.bytes[at + index] = bytes[index];
  }

  utf16(text: string): void {
    if (text.length > SHORT_TEXT) return this.longUtf16(text);
    const at = this.reserve(text.length * 2);
    const { view } = this;
    let index = 1;
    for (; index < text.length; index += 2)
      view.setInt32(at + index * 2 - 2, text.charCodeAt(index - 1) | (text.charCodeAt(index) << 16), true);
    if (index === text.length) view.setUint16(at + index * 2 - 2, text.charCodeAt(index - 1), true);
  }

  /** Writes nothing, and returns false, if the text has another character. */
  ascii(text: string): boolean {
    const at = this.reserve(text.length);
    const { bytes } = this;
    let highest = 0;
    if (text.length > SHORT_TEXT && isAsciiText(text)) bytes.write(text, at, 'latin1');
    else for (let index = 0; index < text.length; index++) highest |= bytes[at + index] = text.charCodeAt(index);
    if (highest >= 0x80) this.length = at;
    return highest < 0x80;
  }

  /** Gives up its memory, when nothing that was read from it is in use. */
  release(): void {
    this.spares.giveBack(this.bytes);
    this.use(Buffer.alloc(0));
  }

  /** Node writes several times slower at an odd address, so there the text is moved into place. */
  private longUtf16(text: string): void {
    const at = this.reserve(text.length * 2 + 1);
    this.bytes.write(text, at + (at & 1), 'utf16le');
    if (at & 1) this.bytes.copyWithin(at, at + 1, this.length);
    this.length--;
  }

  private grow(kept: number): void {
    this.use(this.spares.exchange(this.bytes, kept, Math.max(this.length, this.capacity * 2)));
  }

  private use(bytes: Buffer): void {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
    this.capacity = bytes.length;
  }
}
