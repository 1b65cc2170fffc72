import { createRequire } from 'node:module';
import type Iconv from 'iconv-lite';
import { SaxesParser } from 'saxes';
import { badValue, tooLong, trimming, ValueError, type Converter } from './conversion.js';
import type { SqlType } from './sql-type.js';

const require = createRequire(import.meta.url);
/** Loaded on first use, since most loads never need it. */
let iconv: typeof Iconv | undefined;

const BEYOND_ASCII = /[\u0080-\uffff]/;
/** Up to here, a loop costs less than the call of a regular expression. */
const SHORT_TEXT = 16;
const GUID = /^([\da-f]{8})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{12})$/;

/** `codePage` is given for the types that count bytes; the others count UTF-16 units. */
export function textConverter({ name, length = Infinity }: SqlType, codePage: string | undefined): Converter {
  const limit = name === 'sql_variant' ? 4000 : length;
  return (text) => {
    const size = codePage !== undefined && !isAsciiText(text) ? encodeText(text, codePage).length : text.length;
    if (size <= limit) return text;
    const fitsTrimmed = size - (text.length - text.trim().length) <= limit;
    const remedy = fitsTrimmed ? 'Widen the column, or set the option "trim" to cut the blanks around it.' : undefined;
    throw tooLong(size, limit, size === text.length ? 'characters' : 'bytes', remedy);
  };
}

export function isAsciiText(text: string): boolean {
  if (text.length > SHORT_TEXT) return !BEYOND_ASCII.test(text);
  let allBits = 0;
  for (let at = 0; at < text.length; at++) allBits |= text.charCodeAt(at);
  return allBits < 0x80;
}

export function encodeText(text: string, codePage: string): Buffer {
  iconv ??= require('iconv-lite') as typeof Iconv;
  const bytes = iconv.encode(text, codePage);
  // iconv-lite maps U+FFFD to an unassigned byte and back.
  if (codePage === 'utf-8' || (iconv.decode(bytes, codePage) === text && !text.includes('\ufffd'))) return bytes;
  throw new ValueError(
    'outside-code-page',
    `uses the code page ${codePage}, which lacks a character of the value. Make the column nvarchar.`,
  );
}

export const toGuid: Converter = trimming((text) => {
  const bare = text.toLowerCase().replace(/^\{(.*)\}$|^urn:uuid:/, '$1');
  const parts = GUID.exec(bare);
  if (!parts) throw badValue('a GUID of 32 hexadecimal digits');
  return bare.length === 36 ? bare : parts.slice(1).join('-');
});

/** Markup that was captured from the document, and so is known to be well-formed. */
export const capturedXml: Converter = (markup) => (markup.trim() === '' ? undefined : markup);

/** XML that arrives escaped or in CDATA. SQL Server refuses a declaration that names another encoding. */
export const escapedXml: Converter = trimming((text) => {
  const markup = text.replace(/^<\?xml\s[^>]*\?>\s*/, '');
  try {
    new SaxesParser({ fragment: true, xmlns: true }).write(markup).close();
  } catch {
    throw badValue('well-formed XML');
  }
  return markup;
});
