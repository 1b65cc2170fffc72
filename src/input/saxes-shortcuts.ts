import { NameTable, type KnownName } from './name-table.js';
import { EQUALS, GREATER, LESS, PlainCursor, SLASH } from './plain-cursor.js';
import { AFTER_NO_BRACKET, IN_TAG_START, Saxes } from './saxes-internals.js';
import type { XmlAttribute, XmlHandler } from './xml-events.js';

export const NO_ATTRIBUTES: XmlAttribute[] = [];

/**
 * Reads the commonest things in one step each: plain texts, and tags whose names saxes has met before. A tag must lie
 * within the chunk. Everything else, and so every fault of syntax, is left untouched for saxes.
 */
export abstract class SaxesWithShortcuts extends Saxes {
  protected readonly names = new NameTable();
  protected readonly cursor = new PlainCursor(this.names);
  private tagCount = 0;

  protected abstract readonly handler: XmlHandler;
  /** Of markup that is too short to break any limit. */
  protected abstract readonly safeLength: number;
  /** Whether there has been a reference since the latest tag. Even one that stood for nothing makes a text literal. */
  protected abstract sawReference: boolean;
  protected abstract takesShortcuts(): boolean;
  /** Just after a "<". */
  protected abstract markTag(): void;
  /** `areBare` says that the attributes all differ, and have nothing to do with namespaces. */
  protected abstract startElement(
    name: KnownName,
    attributes: XmlAttribute[],
    areBare: boolean,
    isEmpty: boolean,
  ): void;
  /** Returns whether the handler has taken the whole element. */
  protected abstract offerElement(): boolean;
  protected abstract endElement(): void;

  protected override sText(): void {
    if (this.tags.length === 0 || !this.takesShortcuts()) return super.sText();
    if (this.text !== '' || this.sawReference) return this.gatherText();
    const { cursor, tags } = this;
    cursor.moveTo(this.i, this.line, this.column);
    while (tags.length > 0) {
      if (!this.readText()) return this.gatherText();
      this.state = IN_TAG_START;
      if (this.i === this.chunk.length) return;
      this.markTag();
      if (!(cursor.next === SLASH ? this.readEndTag(tags[tags.length - 1]) : this.readStartTag())) return;
    }
  }

  /** Brings saxes to where the cursor is. */
  protected catchUp(): void {
    const { cursor } = this;
    this.i = cursor.at;
    this.line = cursor.line;
    this.column = cursor.column;
  }

  /** For a text that spans chunks, or is not all plain. saxes goes on from where the plain part ends. */
  private gatherText(): void {
    const { cursor } = this;
    if (this.forbiddenState === AFTER_NO_BRACKET) {
      cursor.moveTo(this.i, this.line, this.column);
      this.text += cursor.startOfText();
      this.sawReference ||= cursor.hadReference;
      this.catchUp();
    }
    super.sText();
  }

  /** Up to and including the next "<". */
  private readText(): boolean {
    const { cursor, handler } = this;
    const hasBlanks = cursor.skipBlanks();
    if (cursor.skip(LESS) && (!hasBlanks || handler.ignoresLayout?.())) {
      this.catchUp();
      return true;
    }
    cursor.moveTo(this.i, this.line, this.column);
    const text = cursor.value(LESS);
    if (text === undefined) return false;
    this.catchUp();
    handler.text(text, cursor.hadReference, false);
    return true;
  }

  private readEndTag(name: KnownName): boolean {
    if (!this.cursor.endTag(name)) return false;
    this.catchUp();
    this.endElement();
    return true;
  }

  private readStartTag(): boolean {
    const { cursor } = this;
    cursor.tagStart = cursor.at;
    cursor.safeEnd = this.i + this.safeLength;
    if (this.offerElement()) return true;
    cursor.moveTo(this.i, this.line, this.column);
    const element = cursor.name();
    if (element === undefined) return false;
    let attributes = NO_ATTRIBUTES;
    let areBare = true;
    for (const tagNumber = ++this.tagCount; cursor.hasAttribute();) {
      const { line } = cursor;
      const column = cursor.column + 1;
      const known = cursor.name();
      const quote = cursor.skip(EQUALS) ? cursor.quote() : -1;
      const value = quote < 0 ? undefined : cursor.value(quote);
      if (known === undefined || value === undefined) return false;
      const { name, prefix, local } = known;
      const attribute = { name, prefix, ns: '', local, value, line, column };
      if (attributes === NO_ATTRIBUTES) attributes = [attribute];
      else attributes.push(attribute);
      areBare &&= known.isBare && known.inTag !== tagNumber;
      known.inTag = tagNumber;
    }
    const isEmpty = cursor.skip(SLASH);
    if (!cursor.skip(GREATER) || cursor.at > cursor.safeEnd) return false;
    this.catchUp();
    this.startElement(element, attributes, areBare, isEmpty);
    return true;
  }
}
