import { createWriteStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { xmlMembers } from './archive-members.js';
import { fileSource, inSmallChunks, peek, type ByteSource } from './byte-source.js';
import { gunzip, isGzip, type UnpackSettings, type XmlFile } from './compression.js';

const TAR_HEADER_BYTES = 512;

const isZip = (head: Buffer): boolean => /^504b(0304|0506|0708)/.test(head.toString('hex', 0, 4));

/** The oldest tars have no mark, but all have a mode, an owner, a group and a size, in octal and at fixed places. */
function isTar(head: Buffer): boolean {
  const header = head.toString('latin1');
  return (
    header.startsWith('\0ustar', 256) || /^[^\0][^]{98}\0(?:[ 0-7]{6}[ 0-7\0][ \0]){3}[ 0-7]{11}[ \0]/.test(header)
  );
}

/** The XML files in a source: itself, its gzip content, or the members of a zip or tar. Each is known by content. */
export async function* unpack(source: ByteSource, settings: UnpackSettings): AsyncGenerator<XmlFile> {
  const { head, all, close } = await peek(source.read(), TAR_HEADER_BYTES);
  try {
    if (isGzip(head) || isTar(head)) return yield* streamedFiles(source.name, all, isGzip(head), settings);
    if (!isZip(head)) return yield { bytes: all, encoding: source.encoding, isPlain: true };
    if (source.size !== undefined) {
      await close();
      const { zipEntries } = await import('./zip.js');
      const { name, size } = source;
      const entries = zipEntries(source, size, settings);
      return yield* xmlMembers({ name, kind: 'zip', entries, packedBytes: () => size }, settings);
    }
    // A zip's index is at its end, so one that arrives as a stream has to rest on disk.
    const folder = await mkdtemp(join(tmpdir(), 'xmlbulk-'));
    try {
      const path = join(folder, 'input.zip');
      await pipeline(all, createWriteStream(path));
      yield* unpack({ ...(await fileSource(path)), name: source.name }, settings);
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  } finally {
    await close();
  }
}

/** Of a gzip, a tar, or a tar in a gzip. */
async function* streamedFiles(
  name: string,
  stored: AsyncIterable<Buffer>,
  isPacked: boolean,
  settings: UnpackSettings,
): AsyncGenerator<XmlFile> {
  let storedBytes = 0;
  async function* counted(): AsyncGenerator<Buffer> {
    for await (const chunk of inSmallChunks(stored)) {
      storedBytes += chunk.length;
      yield chunk;
    }
  }
  const { head, all, close } = await peek(isPacked ? gunzip(counted(), settings) : counted(), TAR_HEADER_BYTES);
  try {
    if (!isTar(head)) return yield { bytes: all };
    const { tarEntries } = await import('./tar.js');
    yield* xmlMembers({ name, kind: 'tar', entries: tarEntries(name, all), packedBytes: () => storedBytes }, settings);
  } finally {
    // The tar reader reads ahead, and waiting for that would mean waiting on a stream that may have gone quiet.
    close().catch(() => {});
  }
}

/** Reads an archive to its end, where its checksums are, so that a damaged one is refused before any commit. */
export async function verifyArchive(source: ByteSource, settings: UnpackSettings): Promise<void> {
  if (source.size === undefined) return;
  const { head, close } = await peek(source.read(0, Math.min(TAR_HEADER_BYTES, source.size)), TAR_HEADER_BYTES);
  await close();
  if (!isZip(head) && !isGzip(head) && !isTar(head)) return;
  for await (const file of unpack(source, { ...settings, warn: undefined })) {
    for await (const chunk of file.bytes) void chunk;
  }
}
