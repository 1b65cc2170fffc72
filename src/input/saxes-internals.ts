import { SaxesParser } from 'saxes';
import type { KnownName } from './name-table.js';

/**
 * The members of saxes 6.0.0 that its subclasses here read or override. Most are private there, which is why the
 * version is pinned; test/input exercises each.
 */
export declare class SaxesInternals {
  constructor(options: { fragment: true });
  line: number;
  column: number;
  protected stateTable: (() => void)[];
  protected state: number;
  protected chunk: string;
  protected chunkPosition: number;
  protected i: number;
  protected prevI: number;
  protected text: string;
  protected name: string;
  protected piTarget: string;
  protected entity: string;
  protected entityReturnState: number;
  protected forbiddenState: number;
  protected isChar: (code: number) => boolean;
  protected currentXMLVersion: string;
  protected xmlDeclExpects: string[];
  protected xmlDecl: { encoding?: string };
  /** The open elements. saxes only counts them. */
  protected tags: KnownName[];
  /** The start tag being read. */
  protected tag: { name: string };
  protected on(event: 'text' | 'cdata' | 'comment' | 'doctype', handler: (text: string) => void): void;
  protected on(event: 'processinginstruction', handler: (instruction: { target: string; body: string }) => void): void;
  protected on(event: 'xmldecl', handler: (declaration: { encoding?: string }) => void): void;
  protected fail(message: string): this;
  protected setXMLVersion(version: string): void;
  protected sText(): void;
  protected sOpenWaka(): void;
  protected sAttribName(): void;
  protected sEntity(): void;
  protected sPIRest(): void;
  protected sDTDComment(): void;
  protected sDTDPI(): void;
  protected captureNameChars(): number;
  protected parseEntity(name: string): string;
  protected pushAttribPlain(name: string, value: string): void;
  protected openTag(): void;
  protected openSelfClosingTag(): void;
  protected closeTag(): void;
}

export const Saxes = SaxesParser as unknown as typeof SaxesInternals;

/** saxes's numbers for its states. */
export const IN_TEXT = 13;
export const IN_ENTITY = 14;
export const IN_TAG_START = 15;
export const IN_INSTRUCTION_TARGET = 24;

/** Its `forbiddenState`, where a text does not end in the start of "]]>". */
export const AFTER_NO_BRACKET = 0;

/** What saxes reads in place of a character. */
export const END_OF_CHUNK = -1;
