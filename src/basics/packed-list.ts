// A long list of mostly small integers and short texts, as bytes and one string. V8 is slow to grow, to collect and to
// serialize an array of that length.

/** A longer text stays a value of its own, so that it is never copied. */
const LONGEST_JOINED = 64 * 1024;
const MAX_INTEGER = 2 ** 28;
/** An entry has its kind in two bits, and above those the integer itself or a text's length. */
const [UNDEFINED, INTEGER, JOINED, OTHER] = [0, 1, 2, 3];
/** An entry takes seven bits of each byte, and this says that another byte follows. */
const GOES_ON = 0x80;
const LONGEST_ENTRY = 5;

/** A short list for `v8.serialize`, in which every long value is an item. */
export type Packed = [entries: Uint8Array, text: string, ...others: unknown[]];

export class ListPacker {
  private entries = new Uint8Array(1024);
  private length = 0;
  private readonly texts: string[] = [];
  private readonly others: unknown[] = [];

  push(value: unknown): void {
    if (typeof value === 'number') return this.pushNumber(value);
    if (value === undefined) return this.addEntry(UNDEFINED);
    if (typeof value !== 'string' || value.length > LONGEST_JOINED) return this.pushOther(value);
    this.texts.push(value);
    this.addEntry((value.length << 2) | JOINED);
  }

  pushNumber(value: number): void {
    const isSmall = (value | 0) === value && value < MAX_INTEGER && value > -MAX_INTEGER && !Object.is(value, -0);
    // The sign goes into the lowest bit, so that a small negative number is short too.
    if (isSmall) this.addEntry((((value << 1) ^ (value >> 31)) << 2) | INTEGER);
    else this.pushOther(value);
  }

  /** Gives all that was pushed, and is then empty. */
  take(): Packed {
    const packed: Packed = [this.entries.slice(0, this.length), this.texts.join(''), ...this.others];
    this.length = this.texts.length = this.others.length = 0;
    return packed;
  }

  private pushOther(value: unknown): void {
    this.others.push(value);
    this.addEntry(OTHER);
  }

  private addEntry(entry: number): void {
    if (this.length + LONGEST_ENTRY > this.entries.length) {
      const smaller = this.entries;
      (this.entries = new Uint8Array(smaller.length * 2)).set(smaller);
    }
    const { entries } = this;
    let at = this.length;
    for (; entry >= GOES_ON; entry >>= 7) entries[at++] = entry | GOES_ON;
    entries[at] = entry;
    this.length = at + 1;
  }
}

export class ListUnpacker {
  private readonly entries: Uint8Array;
  private readonly text: string;
  private at = 0;
  private textAt = 0;
  private otherAt = 2;

  constructor(private readonly packed: Packed) {
    [this.entries, this.text] = packed;
  }

  get isAtEnd(): boolean {
    return this.at === this.entries.length;
  }

  next(): unknown {
    const { entries } = this;
    let byte = entries[this.at++];
    let entry = byte & ~GOES_ON;
    for (let shift = 7; byte >= GOES_ON; shift += 7) entry |= ((byte = entries[this.at++]) & ~GOES_ON) << shift;
    const rest = entry >> 2;
    switch (entry & 3) {
      case INTEGER:
        return (rest >> 1) ^ -(rest & 1);
      case JOINED:
        return this.text.slice(this.textAt, (this.textAt += rest));
      case OTHER:
        return this.packed[this.otherAt++];
      default:
        return undefined;
    }
  }
}
