import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { XmlTokenizer } from '../../dist/src/input/xml-tokenizer.js';
import { resolveOptions } from '../../dist/src/options/resolve-options.js';
import { damagedChunks, feedAll, rarely, SaxesAlone, some } from '../support/tokenizers.js';

const RUNS = Number(process.env.SHORTCUT_RUNS ?? 3000);
const NAMES = ['a', 'ab', 'abc', 'b-1', 'p:a', 'é語'];
const name = rarely(fc.constantFrom(...NAMES), 'q:a', 'xmlns', 'xmlns:p', 'xmlns:q', 'x'.repeat(130), 'a𐐀', 'p:a:b');
const REFERENCES = ['&amp;', '&lt;', '&quot;', '&#10;', '&#xD;', '&#233;', '&#x85;', '&#x1F600;', '&none;', '&tag;'];
const value = some(
  rarely(fc.constantFrom(...'aa  é語Ａ>]\t\n', '\r\n', '&amp;'), ...'😀\r\x85\u2028\x7f"\'', ...REFERENCES),
  4,
);
const blank = rarely(fc.constant(' '), '  ', '\n', '\t', '\r\n ', '\r');
const attribute = fc
  .tuple(blank, name, rarely(fc.constant('='), ' = '), fc.constantFrom('"', "'"), value)
  .map(([before, key, equals, quote, text]) => before + key + equals + quote + text + quote);
const layout = fc.constantFrom('\n', '\n  ', '\r\n\t\t', '\n \t', '\r', '<!-- -->', '<![CDATA[ ]]>');
const gap = rarely(fc.constant(''), ' ', '\n');
const { element } = fc.letrec((tie) => ({
  element: fc
    .tuple(name, some(attribute, 2), gap, gap, fc.option(some(tie('content'), 3)))
    .map(([tag, attributes, inStart, inEnd, content]) =>
      content === null
        ? `<${tag}${attributes}${inStart}/>`
        : `<${tag}${attributes}${inStart}>${content}</${tag}${inEnd}>`,
    ),
  content: fc.oneof({ maxDepth: 3 }, value, layout, tie('element')),
}));
const ENTITIES = '<!ENTITY none ""><!ENTITY tag "<a>t</a>">';
const prologue = fc.constantFrom(
  `<!DOCTYPE r [${ENTITIES}]>`,
  `<?xml version="1.1"?><!DOCTYPE r [${ENTITIES}]>`,
  `<!DOCTYPE r [${ENTITIES}<!ATTLIST ab p:a CDATA "d">]>`,
);
// A name has its shortcut once saxes has met it.
const INTRODUCTION = NAMES.map((it) => `<${it}/>`).join('');
const document = fc
  .tuple(prologue, some(element, 4))
  .map(([start, body]) => `${start}<r xmlns:p="u">${INTRODUCTION}${body}</r>`);
const options = rarely(fc.constant({}), { repair: true }, { maxDepth: 2 }, { maxAttributes: 1 }, { maxValueSize: 3 });

/** Every event with its place, and then the fault if there is one. */
function events(Tokenizer, chunks, given) {
  const seen = [];
  const note = (...event) => seen.push(JSON.stringify([event, tokenizer.line, tokenizer.column, tokenizer.offset]));
  const tokenizer = new Tokenizer({ open: note, close: note, text: note }, resolveOptions(given));
  return { fault: feedAll(tokenizer, chunks), seen };
}

test('the shortcuts give the events, places and faults that saxes gives', () => {
  const property = fc.property(damagedChunks(document), options, (chunks, given) =>
    assert.deepEqual(events(XmlTokenizer, chunks, given), events(SaxesAlone, chunks, given)),
  );
  fc.assert(property, { seed: 1, numRuns: RUNS });
});

test('the events do not depend on where chunks end', () => {
  const outcome = (chunks) => {
    const { seen, fault } = events(XmlTokenizer, chunks);
    return [seen, fault?.problems[0].code];
  };
  const property = fc.property(damagedChunks(some(element, 4).map((body) => `<r xmlns:p="u">${body}</r>`)), (chunks) =>
    assert.deepEqual(outcome(chunks), outcome([...chunks.join('')])),
  );
  fc.assert(property, { seed: 1, numRuns: Math.ceil(RUNS / 3) });
});

test('a text that spans chunks is read as saxes reads it, with "]]>" refused wherever it is cut', () => {
  const text = some(fc.constantFrom(...']]]>a\n😀', '\r\n', '&#93;', '&gt;', '&none;', '<a/>'), 12);
  const documents = text.map((it) => `<!DOCTYPE r [${ENTITIES}]><r>${it}</r>`);
  const property = fc.property(documents, fc.integer({ min: 1, max: 7 }), (whole, size) => {
    const chunks = whole.match(new RegExp(`.{1,${size}}`, 'gs'));
    assert.deepEqual(events(XmlTokenizer, chunks), events(SaxesAlone, chunks));
  });
  fc.assert(property, { seed: 1, numRuns: RUNS });
});

test('a document with more names than are remembered is read all the same', () => {
  const body = Array.from({ length: 17_000 }, (_, at) => `<n${at} a${at % 9}="${at}">t</n${at}>`).join('');
  const chunks = [`<r>${body}${body}</r>`];
  assert.deepEqual(events(XmlTokenizer, chunks), events(SaxesAlone, chunks));
});
