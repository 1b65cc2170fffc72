import { PREDEFINED_ENTITIES } from './entities.js';
import { spellingOf, type KnownName, type NameTable, type Spelling } from './name-table.js';
import { NamespaceScope } from './namespaces.js';

const TAB = 0x09;
const NEWLINE = 0x0a;
const RETURN = 0x0d;
const AMPERSAND = 0x26;
const ZERO = 0x30;
const BRACKET = 0x5d;
const SPACE = 0x20;
const QUOTE = 0x22;
const APOSTROPHE = 0x27;
export const SLASH = 0x2f;
export const LESS = 0x3c;
export const EQUALS = 0x3d;
export const GREATER = 0x3e;

/** 1 for a code unit that stands for itself, and for one column, in any value and in every version of XML. */
const ORDINARY = new Uint8Array(0x10000).fill(1, SPACE, 0x7f).fill(1, 0xa0, 0xd800).fill(1, 0xe000, 0xfffe);
for (const code of [QUOTE, AMPERSAND, APOSTROPHE, LESS, GREATER, 0x2028]) ORDINARY[code] = 0;

const CHARACTER_REFERENCE = /&#(\d{1,5}|x[\da-fA-F]{1,4});/y;
const PREDEFINED = [...PREDEFINED_ENTITIES].map(([name, text]) => ({
  spelling: spellingOf(`&${name};`),
  code: text.charCodeAt(0),
}));
const endsName = (code: number): boolean => code <= SPACE || code === GREATER || code === SLASH || code === EQUALS;

/**
 * Reads the plain parts of a chunk, and refuses all else. After a refusal it stands anywhere, until `moveTo`.
 * It looks at a copy of the chunk in a typed array, which V8 reads several times faster than a string.
 */
export class PlainCursor {
  at = 0;
  line = 0;
  /** Whether the latest value had a reference in it. */
  hadReference = false;
  /** Where the latest tag goes on after its "<". */
  tagStart = 0;
  /** For the element that is offered to a handler: the prefixes in force, and how deep and how far no limit applies. */
  scope = NamespaceScope.INITIAL;
  levelsLeft = 0;
  safeEnd = 0;
  private lineStart = 0;
  private chunk = '';
  /** The chunk and then a NUL, at which everything stops. The second half is for putting a value together. */
  private units = new Uint16Array(0);
  private view = new DataView(this.units.buffer);
  private bytes = Buffer.from(this.units.buffer);

  constructor(private readonly names: NameTable) {}

  get column(): number {
    return this.at - this.lineStart;
  }

  /** For a tag that has stayed on one line so far. */
  get tagColumn(): number {
    return this.tagStart - this.lineStart;
  }

  get next(): number {
    return this.units[this.at];
  }

  load(chunk: string): void {
    // A pair may be read from the NUL on.
    if (this.units.length < 2 * (chunk.length + 2)) {
      this.units = new Uint16Array(2 * (chunk.length + 1024));
      this.view = new DataView(this.units.buffer);
      this.bytes = Buffer.from(this.units.buffer);
    }
    this.bytes.write(chunk, 'utf16le');
    this.units[chunk.length] = 0;
    this.chunk = chunk;
  }

  moveTo(at: number, line: number, column: number): void {
    this.at = at;
    this.line = line;
    this.lineStart = at - column;
  }

  skip(code: number): boolean {
    if (this.units[this.at] !== code) return false;
    this.at++;
    return true;
  }

  /** Returns whether there were any. */
  skipBlanks(): boolean {
    const { units, at: start } = this;
    let at = start;
    for (; ; at++) {
      const code = units[at];
      if (code === SPACE || code === TAB) continue;
      if (code === NEWLINE) this.startLine(at + 1);
      else if (code !== RETURN || units[at + 1] !== NEWLINE) break;
    }
    this.at = at;
    return at > start;
  }

  /** Passes any blanks and a "<". */
  skipToTag(): boolean {
    this.skipBlanks();
    if (!this.skip(LESS)) return false;
    this.tagStart = this.at;
    return true;
  }

  /** After a "<": passes the name, if it is this one, or else stays. */
  skipElement({ opening }: KnownName): boolean {
    const end = this.endOf(opening, this.at - 1);
    if (end < 0 || !endsName(this.units[end])) return false;
    this.at = end;
    return true;
  }

  /** Passes the name and its "=", if it is this one, or else stays. */
  skipAttribute({ assigning }: KnownName): boolean {
    return this.skipSpelling(assigning);
  }

  /** After a "<": passes the rest of the tag, if it ends this element. */
  endTag({ closing }: KnownName): boolean {
    this.tagStart = this.at;
    return this.skipSpelling(closing);
  }

  /** Passes the blanks in a start tag. */
  hasAttribute(): boolean {
    return this.next !== GREATER && this.skipBlanks() && this.next !== SLASH && this.next !== GREATER;
  }

  /** Passes a name, and gives it if it is known. */
  name(): KnownName | undefined {
    const { units, at: start } = this;
    let at = start;
    while (!endsName(units[at])) at++;
    this.at = at;
    return this.names.find(this.chunk.slice(start, at));
  }

  /** Passes the quote before an attribute's value, and gives it, or else -1. */
  quote(): number {
    const code = this.units[this.at++];
    return code === APOSTROPHE || code === QUOTE ? code : -1;
  }

  /** Like `value`, for up to nine digits with no leading zero that spell at most `max`. Otherwise it stays, and gives -1. */
  integer(end: number, max: number): number {
    const { units, at: start } = this;
    let at = start;
    let number = 0;
    for (let digit; (digit = units[at] - ZERO) >= 0 && digit <= 9 && at < start + 9; at++) number = number * 10 + digit;
    if (units[at] !== end || at === start || number > max || (units[start] === ZERO && at > start + 1)) return -1;
    this.at = at + 1;
    return number;
  }

  /** Reads up to and including `end`: the "<" after a text, or the quote after an attribute's value. */
  value(end: number): string | undefined {
    const { at: start } = this;
    const at = this.endOfRun(start);
    this.hadReference = false;
    if (this.units[at] === end) {
      this.at = at + 1;
      return this.chunk.slice(start, at);
    }
    const value = this.plainPart(start, at, end);
    return this.skip(end) ? value : undefined;
  }

  /** Reads a text for as long as it is plain, but leaves any "]]" at the end of that, which a ">" may not follow. */
  startOfText(): string {
    const { units, at: start } = this;
    this.hadReference = false;
    const text = this.plainPart(start, this.endOfRun(start), LESS);
    let left = 0;
    while (left < 2 && this.at - left > start && units[this.at - left - 1] === BRACKET) left++;
    this.at -= left;
    return text.slice(0, text.length - left);
  }

  private skipSpelling(spelling: Spelling | undefined): boolean {
    const end = this.endOf(spelling, this.at);
    if (end >= 0) this.at = end;
    return end >= 0;
  }

  /** Or -1, if it does not stand there. */
  private endOf(spelling: Spelling | undefined, start: number): number {
    if (spelling === undefined) return -1;
    const { view } = this;
    const last = spelling.length - 1;
    for (let pair = 1, byte = start * 2; pair < last; pair++, byte += 4)
      if (view.getInt32(byte, true) !== spelling[pair]) return -1;
    const end = start + spelling[0];
    return view.getInt32(end * 2 - 4, true) === spelling[last] ? end : -1;
  }

  private endOfRun(start: number): number {
    const { units } = this;
    let at = start;
    while (ORDINARY[units[at]] === 1) at++;
    return at;
  }

  /** Stops at `end`, or at what is not plain. All from `start` up to `at` is known to be ordinary. */
  private plainPart(start: number, at: number, end: number): string {
    const { units } = this;
    const isText = end === LESS;
    const base = units.length >> 1;
    let to = base;
    let uncopied = start;
    for (let code; (code = units[at]) !== end; at = this.endOfRun(at)) {
      let next = at + 1;
      let replacement = -1;
      if (code === AMPERSAND) {
        if ((replacement = this.reference(at)) < 0) break;
        next = this.at;
        this.hadReference = true;
      } else if (code === NEWLINE || code === TAB || (code === RETURN && units[next] === NEWLINE)) {
        if (code === RETURN) next++;
        if (code !== TAB) this.startLine(next);
        if (!isText || code === RETURN) replacement = isText ? NEWLINE : SPACE;
      } else if (code !== QUOTE && code !== APOSTROPHE && (code !== GREATER || units[at - 1] === BRACKET)) {
        break;
      }
      if (replacement >= 0) {
        units.copyWithin(to, uncopied, at);
        to += at - uncopied;
        units[to++] = replacement;
        uncopied = next;
      }
      at = next;
    }
    this.at = at;
    if (uncopied === start) return this.chunk.slice(start, at);
    // A string that is joined from parts costs more to make, to read and to collect.
    units.copyWithin(to, uncopied, at);
    return this.bytes.toString('utf16le', 2 * base, 2 * (to + at - uncopied));
  }

  /** Passes a reference to a predefined entity, or to a character that every version of XML allows. Else gives -1. */
  private reference(start: number): number {
    this.at = start;
    // An iterator would cost a long text with many references more.
    for (let at = 0; at < PREDEFINED.length; at++)
      if (this.skipSpelling(PREDEFINED[at].spelling)) return PREDEFINED[at].code;
    CHARACTER_REFERENCE.lastIndex = start;
    const match = CHARACTER_REFERENCE.exec(this.chunk);
    if (!match) return -1;
    this.at += match[0].length;
    const code = Number(`0${match[1]}`);
    const isAllowed = code < SPACE ? code === TAB || code === NEWLINE || code === RETURN : code < 0xd800;
    return isAllowed ? code : -1;
  }

  private startLine(at: number): void {
    this.line++;
    this.lineStart = at;
  }
}
