import { isAscii, isUtf8, transcode } from 'node:buffer';
import { freeNow } from '../basics/free-now.js';
import { failure } from '../report/problem.js';

/** The text up to the first invalid byte, and whether there was none. */
interface Decoded {
  text: string;
  valid: boolean;
}

/** Decodes the next bytes of a stream; `undefined` ends it. */
type Decoder = (bytes: Buffer | undefined) => Decoded;

const NO_BYTES = Buffer.alloc(0);

/** One spelling for each encoding that is treated specially. Latin-1 is read as its Windows superset. */
export function canonicalEncoding(label: string): string {
  const name = label.trim().toLowerCase();
  const bare = name.replace(/[^a-z0-9]/g, '');
  if (/^(utf8|utf8bom|utf8sig|cp65001)$/.test(bare)) return 'utf-8';
  if (/^(utf16|utf16le|unicode|ucs2|iso10646ucs2)$/.test(bare)) return 'utf-16le';
  if (/^(utf16be|unicodefffe)$/.test(bare)) return 'utf-16be';
  if (/^(utf32|utf32le|ucs4)$/.test(bare)) return 'utf-32le';
  if (/^(iso88591|latin1|l1|cp1252|windows1252)$/.test(bare)) return 'windows-1252';
  return /^(usascii|ascii)$/.test(bare) ? 'ascii' : name;
}

export async function createDecoder(encoding: string): Promise<Decoder> {
  if (encoding === 'utf-8') return utf8Decoder();
  if (encoding === 'utf-16le' || encoding === 'utf-16be') return utf16Decoder(encoding === 'utf-16be');
  const { default: iconv } = await import('iconv-lite');
  if (!/^(base64|hex|binary)$/.test(encoding) && iconv.encodingExists(encoding)) {
    const decoder = iconv.getDecoder(encoding);
    return (bytes) => untilReplacement((bytes ? decoder.write(bytes) : decoder.end()) ?? '');
  }
  try {
    const decoder = new TextDecoder(encoding);
    return (bytes) => untilReplacement(decoder.decode(bytes, { stream: bytes !== undefined }));
  } catch {
    const remedy = 'Name the real one in the option "encoding", such as "utf-8" or "windows-1252".';
    throw failure('unknown-encoding', `The encoding "${encoding}" is not known. ${remedy}`);
  }
}

function untilReplacement(text: string): Decoded {
  const at = text.indexOf('\ufffd');
  return at < 0 ? { text, valid: true } : { text: text.slice(0, at), valid: false };
}

/** The length of `bytes` without a UTF-8 sequence that is cut off at the end. */
export function wholeUtf8Length(bytes: Buffer): number {
  for (let back = 1; back <= 3 && back <= bytes.length; back++) {
    const byte = bytes[bytes.length - back];
    if (byte < 0x80) break;
    if (byte >= 0xc0) return back < (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) ? bytes.length - back : bytes.length;
  }
  return bytes.length;
}

/** Hands `decode` whole characters only, keeping a cut one for the next call. */
function carrying(wholeLength: (bytes: Buffer) => number, decode: (whole: Buffer) => Decoded): Decoder {
  let carried: Buffer = NO_BYTES;
  return (bytes) => {
    if (!bytes) return { text: '', valid: carried.every((byte) => byte === 0 || byte === 0x1a || byte === 0x0a) };
    const joined = carried.length > 0 ? Buffer.concat([carried, bytes]) : bytes;
    const length = wholeLength(joined);
    carried = length < joined.length ? Buffer.from(joined.subarray(length)) : NO_BYTES;
    return decode(joined.subarray(0, length));
  };
}

function utf8Decoder(): Decoder {
  return carrying(wholeUtf8Length, (whole) => {
    // Both are several times faster than toString('utf8').
    if (isAscii(whole)) return { text: whole.toString('latin1'), valid: true };
    if (isUtf8(whole)) return { text: throughUtf16(whole), valid: true };
    const again = Buffer.from(whole.toString());
    const valid = whole.subarray(
      0,
      again.findIndex((byte, at) => byte !== whole[at]),
    );
    return { text: valid.toString('utf8', 0, wholeUtf8Length(valid)), valid: false };
  });
}

function throughUtf16(utf8: Buffer): string {
  const units = transcode(utf8, 'utf8', 'utf16le');
  const text = units.toString('utf16le');
  freeNow(units);
  return text;
}

function utf16Decoder(bigEndian: boolean): Decoder {
  const wholeLength = (bytes: Buffer): number => {
    const even = bytes.length & ~1;
    return even > 0 && (bytes[even - (bigEndian ? 2 : 1)] & 0xfc) === 0xd8 ? even - 2 : even;
  };
  return carrying(wholeLength, (whole) => {
    const text = (bigEndian ? Buffer.from(whole).swap16() : whole).toString('utf16le');
    return text.isWellFormed() ? { text, valid: true } : { text: text.slice(0, text.search(/\p{Cs}/u)), valid: false };
  });
}
