import { isAscii } from 'node:buffer';
import { failure, located, warningProblem, type Problem } from '../report/problem.js';
import { CHUNK_BYTES, dispose, inPieces, inSmallChunks, peek } from './byte-source.js';
import { canonicalEncoding, createDecoder, wholeUtf8Length } from './decoders.js';
import { weighUtf8 } from './utf8-evidence.js';

export interface DecodeSettings {
  /** Overrides the byte order mark and the declaration. */
  encoding?: string;
  warn?: (problem: Problem) => void;
  /** Sees the first bytes before they are decoded, and may throw. */
  inspect?: (head: Buffer) => void;
  /** Is told the encoding before any text, unless later bytes have to settle it. */
  onEncoding?: (encoding: string) => void;
}

const HEAD_BYTES = 1024;
const MARKS: [hex: string, encoding: string][] = [
  ['efbbbf', 'utf-8'],
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];

/** Yields the text of a byte stream. An invalid byte is an error, raised after the text before it. */
export async function* decode(chunks: AsyncIterable<Uint8Array>, settings: DecodeSettings): AsyncGenerator<string> {
  const { head, all, close } = await peek(chunks, HEAD_BYTES);
  try {
    settings.inspect?.(head);
    const evident = evidentEncoding(head);
    if (settings.encoding) {
      const chosen = canonicalEncoding(settings.encoding);
      const eitherOrder = /^utf-?(16|32)$/i.test(settings.encoding) && evident?.startsWith(chosen.slice(0, 6));
      const encoding = eitherOrder && evident ? evident : chosen;
      settings.onEncoding?.(encoding);
      return yield* decodeAs(encoding, all);
    }
    const label = declaredEncoding(head);
    const declared = canonicalEncoding(label ?? 'utf-8');
    const contradicted = (actual: string): void => {
      if (label === undefined || declared.slice(0, 6) === actual.slice(0, 6)) return;
      const message = `The file declares the encoding ${label}, but its bytes are ${actual}, and were read as that.`;
      settings.warn?.(
        warningProblem('encoding-mismatch', `${message} The option "encoding" overrides this.`, { line: 1 }),
      );
    };
    const doubted = (): void => {
      const message = `The file was read as ${label}, which it declares, but its bytes also make sense as UTF-8.`;
      settings.warn?.(warningProblem('encoding-mismatch', `${message} The option "encoding" settles it.`, { line: 1 }));
    };
    const actual = evident ?? (/^utf-(8|16|32)/.test(declared) ? 'utf-8' : undefined);
    if (!actual) return yield* decodeCodePage(declared, inSmallChunks(all), contradicted, doubted);
    contradicted(actual);
    settings.onEncoding?.(actual);
    yield* decodeAs(actual, all);
  } finally {
    await close();
  }
}

/** The encoding that a byte order mark, or the zero bytes around the first character, give away. */
function evidentEncoding(head: Buffer): string | undefined {
  const hex = head.toString('hex', 0, 4);
  const marked = MARKS.find(([mark]) => hex.startsWith(mark));
  if (marked) return marked[1];
  if (/^(?!00)..000000/.test(hex)) return 'utf-32le';
  if (/^000000(?!00)/.test(hex)) return 'utf-32be';
  if (/^(?!00)..00/.test(hex)) return 'utf-16le';
  return /^00(?!00)/.test(hex) ? 'utf-16be' : undefined;
}

/** The start of a file as ASCII, whatever its encoding. */
export function asciiStart(head: Buffer): string {
  return head
    .toString('latin1')
    .replaceAll('\0', '')
    .replace(/^[\xef\xbb\xbf\xfe\xff\s]+/, '');
}

function declaredEncoding(head: Buffer): string | undefined {
  return /^<\?xml\s[^>]*?encoding\s*=\s*["']([^"']+)["']/.exec(asciiStart(head))?.[1];
}

/** The first bytes beyond ASCII decide whether the declaration is true. */
async function* decodeCodePage(
  declared: string,
  chunks: AsyncGenerator<Buffer>,
  contradicted: (actual: string) => void,
  doubted: () => void,
): AsyncGenerator<string> {
  await createDecoder(declared);
  if (/2022|utf-?7/.test(declared)) return yield* decodeAs(declared, chunks);
  let lastAscii = Buffer.alloc(0);
  for await (const chunk of chunks) {
    if (isAscii(chunk)) {
      lastAscii = Buffer.concat([lastAscii, chunk.subarray(-2)]).subarray(-2);
      yield chunk.toString('latin1');
      continue;
    }
    const firstHigh = chunk.findIndex((byte) => byte >= 0x80);
    yield chunk.toString('latin1', 0, firstHigh);
    const { head, all } = await peek(prepended(chunk.subarray(firstHigh), chunks), CHUNK_BYTES);
    const sample = Buffer.concat([lastAscii, chunk.subarray(0, firstHigh), head.subarray(0, wholeUtf8Length(head))]);
    const verdict = await weighUtf8(sample, declared);
    if (verdict === 'utf-8') contradicted('utf-8');
    if (verdict === 'doubtful') doubted();
    return yield* decodeAs(verdict === 'utf-8' ? 'utf-8' : declared, all);
  }
}

async function* prepended(first: Buffer, rest: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  yield first;
  yield* rest;
}

async function* decodeAs(encoding: string, chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  const decoder = await createDecoder(encoding);
  for await (const chunk of chunks) {
    for (const piece of inPieces(chunk)) {
      const { text, valid } = decoder(piece);
      yield text;
      if (!valid) throw invalidBytes(encoding);
    }
    // Another decoder may keep bytes that it has been given.
    if (encoding === 'utf-8') dispose(chunk);
  }
  const { text, valid } = decoder(undefined);
  yield text;
  if (!valid)
    throw failure('truncated-file', `The file ends in the middle of a ${encoding} character. Send it again, whole.`);
}

function invalidBytes(encoding: string): Error {
  return failure(
    'invalid-bytes',
    `The bytes here are not valid ${encoding}. Save the file as UTF-8, or name its real encoding in its ` +
      'XML declaration if it has one or, for data, in the option "encoding" (such as "windows-1252").',
  );
}

export async function* singleChunk(bytes: Uint8Array): AsyncGenerator<Uint8Array> {
  yield bytes;
}

/** The text of a small file, such as a DTD or the options. */
export async function decodeWhole(bytes: Uint8Array, file: string): Promise<string> {
  let text = '';
  try {
    for await (const piece of decode(singleChunk(bytes), {})) text += piece;
  } catch (error) {
    throw located(error, { file, line: text.split('\n').length });
  }
  return text.replace(/^\ufeff+/, '');
}
