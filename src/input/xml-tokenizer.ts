import { failure, shortened, type Place } from '../report/problem.js';
import { AttributeDefaults } from './attribute-defaults.js';
import { canonicalEncoding } from './decoders.js';
import { parseDtd, PREDEFINED_ENTITIES, tooMuchExpansion, type Entities } from './entities.js';
import { HugeAttributes } from './huge-attributes.js';
import { limitExceeded, valueTooLarge, type XmlLimits } from './limits.js';
import { CHARACTERS_IN_MEMORY, type TextInPieces } from './long-text.js';
import type { KnownName, WrittenName } from './name-table.js';
import { NamespaceScope } from './namespaces.js';
import { restoredTag, type SavedTag, type SavedTokenizer } from './saved-tokenizer.js';
import { IN_ENTITY, IN_TEXT } from './saxes-internals.js';
import { isForbiddenControl, isHighSurrogate, SaxesWithRepair } from './saxes-repair.js';
import { NO_ATTRIBUTES } from './saxes-shortcuts.js';
import { refuseName, resolveAttributes } from './start-tag.js';
import * as errors from './syntax-errors.js';
import { isBlank, type AsideKind, type XmlAttribute, type XmlHandler } from './xml-events.js';

export interface TokenizerSettings extends XmlLimits {
  xmlFragment?: boolean;
  encoding?: string;
  repair?: boolean;
  /** Entities from outside the document. Its own declarations come first. */
  entities?: Entities;
}

const ENTITY_NAME = /^#?[\p{L}\p{N}\p{M}_:.-]{0,256}$/u;
/** What may surround documents: blanks, byte order marks, and the NULs and Ctrl-Z that pad a file. */
// eslint-disable-next-line no-control-regex
const PADDING = /^[\s\0\x1a]*/;
const SHORTEST_ATTRIBUTE = ' a=""'.length;

/**
 * saxes, plus what real files need: positions of tags, entities, limits, joined documents and plain messages.
 * saxes runs as a fragment parser without namespaces; both are checked here, which is also much faster.
 */
export class XmlTokenizer extends SaxesWithRepair {
  /** Runs once, when the handler has dealt with the end of the current or the next element. */
  afterEndTag: (() => void) | undefined = undefined;
  protected readonly safeLength: number;
  private readonly scopes = [NamespaceScope.INITIAL];
  private attributes = NO_ATTRIBUTES;
  private declared: Entities = new Map();
  private defaults: AttributeDefaults | undefined;
  private readonly hugeAttributes = new HugeAttributes();
  private readonly marks = { tagLine: 1, tagColumn: 1, tagOffset: 0, attributeLine: 1, attributeColumn: 1 };
  private readonly seen = { topElements: 0, markup: false, reference: false, expansion: 0, encoding: '' };
  private readonly reach = (tagStart: number): void => void (this.marks.tagOffset = this.chunkPosition + tagStart);

  constructor(
    protected readonly handler: XmlHandler,
    private readonly settings: TokenizerSettings,
  ) {
    super({ fragment: true });
    this.safeLength = Math.min(settings.maxValueSize, settings.maxAttributes * SHORTEST_ATTRIBUTE);
    this.on('text', (text) => this.onText(text, this.seen.reference));
    this.on('cdata', (text) => this.onText(text, true));
    this.on('comment', (text) => this.onAside('comment', '<!--', text, '-->'));
    this.on('processinginstruction', ({ target, body }) => this.onAside('instruction', `<?${target} `, body, '?>'));
    this.on('doctype', (text) => this.onDoctype(this.wholeText(text)));
    this.on('xmldecl', ({ encoding }) => this.onDeclaration(encoding));
  }

  get repairs(): boolean {
    return this.settings.repair === true;
  }

  get isBeforeMarkup(): boolean {
    return !this.seen.markup;
  }

  /** The characters of the file up to the start of the latest tag, which do not depend on where chunks end. */
  get offset(): number {
    return this.marks.tagOffset;
  }

  /** How many characters of earlier chunks belong to the tag or text that is being read. */
  get unfinishedLength(): number {
    return this.chunkPosition - this.marks.tagOffset;
  }

  /** Call from `afterEndTag`. Gives nothing inside an entity, or where a DTD gives attributes defaults. */
  save(): SavedTokenizer | undefined {
    if (this.isExpanding || this.defaults) return undefined;
    const { line, column, marks, seen, currentXMLVersion: xmlVersion } = this;
    return { offset: this.chunkPosition + this.i, line, column, xmlVersion, entities: [...this.declared], marks, seen };
  }

  /** Opens again an element that was open at `save`. */
  reopen(saved: SavedTag): void {
    const tag = restoredTag(saved, this.scopes.at(-1)!);
    this.tags.push(this.names.learn(tag.name));
    this.scopes.push(tag.scope);
    this.handler.open(tag);
  }

  /** The text to feed next is what followed at `save`. */
  restore({ offset, line, column, xmlVersion, entities, marks, seen }: SavedTokenizer): void {
    this.state = IN_TEXT;
    this.chunkPosition = offset;
    this.line = line;
    this.column = column;
    this.setXMLVersion(xmlVersion);
    this.declared = new Map(entities);
    Object.assign(this.marks, marks);
    Object.assign(this.seen, seen);
  }

  finish(): void {
    if (this.tags.length > 0 || this.state !== IN_TEXT) throw errors.truncated(this.tags.at(-1)?.name);
    if (this.seen.topElements > 0) return;
    throw failure(
      'empty-file',
      `The file ${this.seen.markup ? 'holds no element' : 'is empty'}. Check what produced it.`,
    );
  }

  protected onChunkEnd(): void {
    if (this.state === IN_ENTITY && !ENTITY_NAME.test(this.entity)) throw this.bareAmpersand();
    if (this.state === IN_TEXT && this.tags.length === 0) {
      this.onText(this.text, false);
      this.text = '';
    } else if (this.unfinishedLength > this.settings.maxValueSize) {
      throw valueTooLarge(this.settings.maxValueSize);
    }
  }

  protected get sawReference(): boolean {
    return this.seen.reference;
  }

  protected set sawReference(value: boolean) {
    this.seen.reference = value;
  }

  protected takesShortcuts(): boolean {
    return !this.isExpanding;
  }

  protected override sOpenWaka(): void {
    this.markTag();
    super.sOpenWaka();
  }

  protected markTag(): void {
    const { marks } = this;
    marks.tagLine = this.line;
    marks.tagColumn = this.column;
    if (!this.isExpanding) marks.tagOffset = this.chunkPosition + this.i;
    this.seen.reference = false;
    this.seen.markup = true;
  }

  protected override sAttribName(): void {
    if (this.name === '') {
      this.marks.attributeLine = this.line;
      this.marks.attributeColumn = this.column + 1;
    }
    super.sAttribName();
  }

  protected override sEntity(): void {
    if (this.tags.length === 0 && !this.seen.markup) throw errors.notXml({ line: 1, column: 1 });
    if (this.entity === '' && !this.isExpanding) this.entityPlace = { line: this.line, column: this.column };
    if (!this.repairs || !this.repairReference()) super.sEntity();
  }

  protected override pushAttribPlain(name: string, value: string): void {
    const { heldText, marks } = this;
    if (heldText.length + value.length > this.settings.maxValueSize) throw valueTooLarge(this.settings.maxValueSize);
    const text = this.handler.takesHugeAttributes ? this.textEndingIn(value) : this.wholeText(value);
    this.addAttribute(this.names.learn(name), text, marks.attributeLine, marks.attributeColumn);
    if (text === heldText) heldText.clear();
  }

  private addAttribute(written: WrittenName, text: string | TextInPieces, line: number, column: number): void {
    const { name, prefix, local } = written;
    const attribute = { name, prefix, ns: '', local, value: '', line, column };
    const isInHugeTag = this.unfinishedLength > CHARACTERS_IN_MEMORY;
    if (typeof text === 'string' && !(isInHugeTag && this.handler.takesHugeAttributes)) attribute.value = text;
    else this.hugeAttributes.putAway(attribute, text, this.tags.length);
    if (this.attributes === NO_ATTRIBUTES) this.attributes = [attribute];
    else this.attributes.push(attribute);
    if (text.length > this.settings.maxValueSize) throw valueTooLarge(this.settings.maxValueSize);
    if (this.attributes.length > this.settings.maxAttributes) {
      throw limitExceeded(`An element has more than ${this.settings.maxAttributes} attributes`, 'maxAttributes');
    }
  }

  protected override openTag(): void {
    this.startGatheredElement(false);
  }

  protected override openSelfClosingTag(): void {
    this.startGatheredElement(true);
  }

  protected override closeTag(): void {
    const open = this.tags[this.tags.length - 1]?.name;
    if (open !== this.name) {
      const fault = open === undefined ? 'closes nothing' : `stands where </${open}> should`;
      throw errors.malformed(`the end tag </${shortened(this.name)}> ${fault}`, this.tagPlace());
    }
    this.name = '';
    this.endElement();
  }

  protected override parseEntity(name: string): string {
    this.seen.reference = true;
    const predefined = PREDEFINED_ENTITIES.get(name);
    if (predefined !== undefined) return predefined;
    if (!ENTITY_NAME.test(name)) throw this.bareAmpersand();
    if (name[0] === '#') {
      this.entity = name;
      return super.parseEntity(name);
    }
    const text = this.entityText(name, this.entityPlace);
    this.countExpansion(text.length + name.length);
    this.holdText();
    if (!/[&<\t\r\n]/.test(text)) return text;
    this.expand(name, text);
    return '';
  }

  protected override fail(message: string): this {
    const atTop = this.tags.length === 0;
    if (atTop && /XML declaration must be at the start|inappropriately located doctype/.test(message)) {
      this.checkAnotherDocumentMayStart();
      this.xmlDeclExpects = ['version'];
      this.xmlDecl = {};
      return this;
    }
    if (message.startsWith('text data outside')) return this;
    if (message === 'malformed character entity.' && /^#(x[\da-f]+|\d+)$/i.test(this.entity)) {
      const code = Number(`0${this.entity.slice(1)}`);
      throw code <= 0xffff ? this.controlCharacter(code) : errors.malformed('a reference names no character');
    }
    if (this.state === IN_ENTITY || message.includes('entity')) throw this.bareAmpersand();
    if (message !== 'disallowed character.') throw errors.malformed(message.replace(/\.$/, ''));
    const character = this.chunk[this.prevI];
    if (!this.seen.markup) throw errors.notXml({ line: 1, column: 1 });
    if (atTop && this.state === IN_TEXT && (character === '\0' || character === '\x1a')) return this;
    if (character === '<')
      throw errors.malformed('an attribute holds "<", which must be "&lt;", or lacks its end quote');
    throw this.controlCharacter(character.charCodeAt(0));
  }

  private bareAmpersand(): Error {
    return errors.bareAmpersand(this.entityPlace, this.mayBeRepaired());
  }

  private controlCharacter(code: number): Error {
    return errors.controlCharacter(code, this.mayBeRepaired() && (isForbiddenControl(code) || isHighSurrogate(code)));
  }

  /** A mapping is read without the option, so it is no remedy there. */
  private mayBeRepaired(): boolean {
    return this.settings.repair === false;
  }

  private entityText(name: string, place: Place): string {
    const text = this.declared.has(name) ? this.declared.get(name) : this.settings.entities?.get(name);
    if (text === undefined || text === null) throw errors.unusableEntity(name, text === null, place);
    return text;
  }

  private countExpansion(characters: number): void {
    this.seen.expansion += characters;
    if (this.seen.expansion > this.settings.maxEntityExpansion + 10 * this.marks.tagOffset) throw tooMuchExpansion();
  }

  private onDoctype(doctype: string): void {
    const { maxEntityExpansion } = this.settings;
    const { entities, attributeLists } = parseDtd(doctype, maxEntityExpansion);
    this.declared = entities;
    this.defaults =
      attributeLists.length > 0
        ? new AttributeDefaults(attributeLists, (name, place) => this.entityText(name, place), maxEntityExpansion)
        : undefined;
  }

  private withDefaults(name: string, given: XmlAttribute[], defaults: AttributeDefaults): XmlAttribute[] {
    const { tagLine, tagColumn } = this.marks;
    this.attributes = given;
    for (const missing of defaults.missingFrom(name, given, this.scopes.at(-1)!, this.tagPlace())) {
      this.countExpansion(missing.value.length + 1);
      this.addAttribute(missing, missing.value, tagLine, tagColumn);
    }
    return this.takeAttributes();
  }

  private takeAttributes(): XmlAttribute[] {
    const { attributes } = this;
    this.attributes = NO_ATTRIBUTES;
    return attributes;
  }

  /** For a start tag that saxes has read. */
  private startGatheredElement(selfClosing: boolean): void {
    this.name = '';
    // A reference in an attribute says nothing of the text that follows.
    this.seen.reference = false;
    this.startElement(this.names.learn(this.tag.name), this.takeAttributes(), false, selfClosing);
  }

  protected startElement(known: KnownName, given: XmlAttribute[], areBare: boolean, selfClosing: boolean): void {
    const { tags, scopes, marks, defaults } = this;
    const { name, prefix, local } = known;
    const attributes = defaults ? this.withDefaults(name, given, defaults) : given;
    if (tags.length === 0) {
      this.checkAnotherDocumentMayStart();
      this.seen.topElements++;
    } else if (tags.length >= this.settings.maxDepth) {
      throw limitExceeded(`Elements are nested more than ${this.settings.maxDepth} deep`, 'maxDepth');
    }
    const tag = {
      name,
      ns: '',
      prefix,
      local,
      line: marks.tagLine,
      column: marks.tagColumn,
      attributes,
      scope: scopes[scopes.length - 1],
      declares: false,
      selfClosing,
    };
    if (attributes.length > 0 && (!areBare || defaults)) resolveAttributes(tag);
    tag.ns = known.resolvesIn(tag.scope) ? known.ns : refuseName(tag, tag.scope);
    this.state = IN_TEXT;
    tags.push(known);
    scopes.push(tag.scope);
    this.handler.open(tag);
    if (selfClosing) this.endElement();
  }

  protected offerElement(): boolean {
    const { cursor, scopes, handler } = this;
    if (handler.scanElement === undefined || this.defaults) return false;
    cursor.scope = scopes[scopes.length - 1];
    cursor.levelsLeft = this.settings.maxDepth - this.tags.length;
    if (!handler.scanElement(cursor)) return false;
    this.catchUp();
    this.state = IN_TEXT;
    handler.takeScanned!(this.reach);
    this.reach(cursor.tagStart);
    if (this.afterEndTag) this.runAfterEndTag();
    return true;
  }

  protected endElement(): void {
    this.tags.pop();
    this.scopes.pop();
    this.state = IN_TEXT;
    this.handler.close();
    this.hugeAttributes.elementClosed(this.tags.length);
    if (this.afterEndTag) this.runAfterEndTag();
  }

  private runAfterEndTag(): void {
    const afterEndTag = this.afterEndTag!;
    this.afterEndTag = undefined;
    afterEndTag();
  }

  /** A huge text waits for its end like any other, since only then is it known to be layout, or within the limit. */
  private onText(end: string, literal: boolean): void {
    const text = this.textEndingIn(end);
    if (typeof text === 'string') return this.handOn(text, literal, false);
    const isMeant = literal || !allBlank(text);
    let continues = false;
    for (const piece of text) {
      this.handOn(piece, isMeant, continues);
      continues = true;
    }
    this.heldText.clear();
  }

  private handOn(text: string, literal: boolean, continues: boolean): void {
    if (this.tags.length > 0) this.handler.text(text, literal, continues);
    else this.checkOutsideText(text);
  }

  private onAside(kind: AsideKind, opening: string, end: string, closing: string): void {
    if (this.tags.length > 0 && this.handler.aside) {
      this.handler.aside(opening, kind);
      if (this.heldText.length > 0) for (const piece of this.heldText) this.handler.aside(piece, kind);
      this.handler.aside(end + closing, kind);
    }
    this.heldText.clear();
  }

  private onDeclaration(label = 'utf-8'): void {
    // Another document starts, to which the DTD of the last does not apply.
    this.defaults = undefined;
    const encoding = canonicalEncoding(label).replace(/^(utf-.*|ascii)$/, 'Unicode');
    this.seen.encoding ||= encoding;
    if (encoding === this.seen.encoding || this.settings.encoding) return;
    const remedy = 'Load the documents separately, or name their one real encoding in the option "encoding".';
    throw failure(
      'encoding-mismatch',
      `This document's encoding differs from that of the first. ${remedy}`,
      this.tagPlace(),
    );
  }

  private checkAnotherDocumentMayStart(): void {
    if (this.seen.topElements > 0 && !this.settings.xmlFragment) throw errors.secondTopElement(this.tagPlace());
  }

  private checkOutsideText(text: string): void {
    if (text.replace(PADDING, '') === '') return;
    if (!this.seen.markup) throw errors.notXml({ line: 1, column: 1 });
    throw errors.malformed('there is text outside the top element');
  }

  private tagPlace(): Place {
    return { line: this.marks.tagLine, column: this.marks.tagColumn };
  }
}

function allBlank(pieces: Iterable<string>): boolean {
  for (const piece of pieces) if (!isBlank(piece)) return false;
  return true;
}
