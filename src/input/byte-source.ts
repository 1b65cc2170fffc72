import { createReadStream, fstatSync, type Stats } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { freeNow } from '../basics/free-now.js';
import { failure, messageOf, XmlBulkError } from '../report/problem.js';

export const CHUNK_BYTES = 64 * 1024;
const READ_BYTES = 8 * CHUNK_BYTES;

/** The memory of whole reads from a file, after the first, which others keep as its head. */
const disposable = new WeakSet<ArrayBufferLike>();

/** The bytes of one data file. */
export interface ByteSource {
  /** What reports call it. */
  name: string;
  /** Known only when the bytes can be read again and from any offset. */
  size?: number;
  /** Changes whenever the content may have. */
  version?: string;
  /** When it last changed, in milliseconds since 1970. */
  changedAt?: number;
  /** Set by a source that encodes text itself, once it has yielded its first bytes. */
  encoding?: string;
  /** Yields the bytes from `start` up to, but not including, `end`. */
  read(start?: number, end?: number, signal?: AbortSignal): AsyncIterable<Uint8Array>;
}

/** A Node stream, a web stream or any async iterable. Strings are taken as text that is already decoded. */
export type DataStream = AsyncIterable<Uint8Array | string>;

export function unreadable(path: string, error: unknown): XmlBulkError {
  const reason = (error as NodeJS.ErrnoException).code === 'ENOENT' ? 'there is no such file' : messageOf(error);
  return failure('file-not-found', `Cannot read ${path}: ${reason}. Check the path.`);
}

export async function fileSource(path: string): Promise<ByteSource> {
  const stats = await stat(path).catch((error: unknown) => Promise.reject(unreadable(path, error)));
  async function* read(start = 0, end = stats.size): AsyncGenerator<Uint8Array> {
    try {
      yield* stats.isFile() ? readUnchanged(path, stats, start, end) : createReadStream(path);
    } catch (error) {
      throw error instanceof XmlBulkError ? error : unreadable(path, error);
    }
  }
  return stats.isFile()
    ? { name: path, size: stats.size, version: `${stats.size}-${stats.mtimeMs}`, changedAt: stats.mtimeMs, read }
    : { name: path, read };
}

/** Each chunk is checked after it is read and before it is used, so no row of a second version is ever committed. */
async function* readUnchanged(path: string, before: Stats, start: number, end: number): AsyncGenerator<Uint8Array> {
  const file = await open(path);
  const chunkAt = async (offset: number): Promise<Buffer> => {
    const buffer = Buffer.allocUnsafeSlow(Math.max(0, Math.min(READ_BYTES, end - offset)));
    const { bytesRead } = await file.read(buffer, 0, buffer.length, offset);
    // Unlike the time of the last write, that of the last change of any kind cannot be set back.
    const { size, mtimeMs, ctimeMs, ino } = fstatSync(file.fd);
    if (size === before.size && mtimeMs === before.mtimeMs && ctimeMs === before.ctimeMs && ino === before.ino)
      return buffer.subarray(0, bytesRead);
    throw failure('source-changed', `${path} changed while it was being read. Load it again once it is complete.`);
  };
  let next = chunkAt(start);
  try {
    for (let offset = start, chunk; (chunk = await next).length > 0;) {
      if (offset > start && chunk.length === READ_BYTES) disposable.add(chunk.buffer);
      next = chunkAt((offset += chunk.length));
      next.catch(() => {});
      yield chunk;
    }
  } finally {
    await next.catch(() => {});
    await file.close();
  }
}

/** For the last reader of a chunk. One that has come whole from a file, and so is nobody else's, is emptied. */
export function dispose(chunk: Uint8Array): void {
  if (disposable.has(chunk.buffer)) freeNow(chunk);
}

export function streamSource(name: string, stream: DataStream): ByteSource {
  // A stream that fails before its first read would otherwise end the process; reading it raises the error again.
  (stream as Partial<Readable>).on?.('error', () => {});
  return {
    name,
    async *read(_start, _end, signal) {
      const destroy = (): void => void (stream as Partial<Readable>).destroy?.();
      signal?.addEventListener('abort', destroy);
      try {
        for await (const chunk of stream) {
          // Unlike UTF-8, UTF-16 survives a surrogate pair that is split between chunks.
          if (typeof chunk === 'string') this.encoding = 'utf-16le';
          yield typeof chunk === 'string' ? Buffer.from(chunk, 'utf16le') : chunk;
        }
      } catch (error) {
        throw failure('storage-unreachable', `The stream ${name} failed: ${messageOf(error)}. Send it again.`);
      } finally {
        signal?.removeEventListener('abort', destroy);
      }
    },
  };
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Looks at the first `length` bytes, or all there are. `all` yields everything, those included. */
export async function peek(
  chunks: AsyncIterable<Uint8Array>,
  length: number,
): Promise<{ head: Buffer; all: AsyncGenerator<Buffer>; close: () => Promise<unknown> }> {
  const iterator = chunks[Symbol.asyncIterator]();
  const close = async (): Promise<unknown> => iterator.return?.();
  const taken: Uint8Array[] = [];
  for (let size = 0; size < length;) {
    const next = await iterator.next();
    if (next.done) break;
    taken.push(next.value);
    size += next.value.length;
  }
  const start = taken.length === 1 ? asBuffer(taken[0]) : Buffer.concat(taken);
  async function* all(): AsyncGenerator<Buffer> {
    try {
      if (start.length > 0) yield start;
      for (let next = await iterator.next(); !next.done; next = await iterator.next())
        if (next.value.length > 0) yield asBuffer(next.value);
    } finally {
      await close();
    }
  }
  return { head: start.subarray(0, length), all: all(), close };
}

export async function* inSmallChunks(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) yield* inPieces(chunk);
}

export function* inPieces(bytes: Buffer): Generator<Buffer> {
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield bytes.subarray(at, at + CHUNK_BYTES);
}
