import assert from 'node:assert/strict';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import yazl from 'yazl';
import { load } from '../../dist/src/index.js';
import { readXml } from '../../dist/src/input/read-xml.js';
import { XmlTokenizer } from '../../dist/src/input/xml-tokenizer.js';
import { resolveOptions } from '../../dist/src/options/resolve-options.js';
import { sqliteDatabase } from '../support/databases.js';
import { folderWith } from '../support/files.js';
import { errorsOf, loadText } from '../support/loading.js';
import { attribute, element, leaf, xsd } from '../support/mappings.js';
import { tar } from '../support/reading.js';

const MAPPING = xsd(element('r', 'sql:relation="T"', leaf('v'), attribute('n', '', 'int')));
const doc = (text, encoding = 'utf-8') => `<?xml version="1.0" encoding="${encoding}"?>\n<a><r><v>${text}</v></r></a>`;

async function outcome(data, options) {
  const db = sqliteDatabase();
  await db.run('CREATE TABLE T (v nvarchar(max), n int)');
  const report = await loadText(db, MAPPING, data, options);
  const values = (await db.rows('SELECT v FROM T')).flat();
  return { values, codes: report.problems.map(({ code }) => code), problems: report.problems };
}

function zip(members) {
  const archive = new yazl.ZipFile();
  for (const [name, content] of Object.entries(members)) archive.addBuffer(Buffer.from(content), name);
  archive.addEmptyDirectory('folder');
  archive.end();
  return buffer(archive.outputStream);
}

const ENCODED = { 'utf-8': 'é😀', 'utf-16le': 'é😀', 'utf-16be': 'é😀', 'utf-32le': 'é😀', 'windows-1252': 'é€' };
Object.assign(ENCODED, { 'iso-8859-2': 'Łódź', 'windows-1251': 'Москва', shift_jis: '東京', 'euc-jp': '東京' });
Object.assign(ENCODED, { gb18030: '北京', big5: '臺北', 'euc-kr': '서울' });
const ORDINARY = [
  ...Object.entries(ENCODED).flatMap(([name, text]) => [
    [name, iconv.encode(doc(text, name), name), [text]],
    ...(name.startsWith('utf')
      ? [[`${name} with a mark`, iconv.encode(`\ufeff${doc(text, name)}`, name), [text]]]
      : []),
  ]),
  ['UTF-8 that declares utf-16', doc('é', 'utf-16'), ['é'], ['encoding-mismatch']],
  ['UTF-8 that declares Latin-1', doc('é', 'iso-8859-1'), ['é'], ['encoding-mismatch']],
  ['an encoding named by the option', iconv.encode(doc('Ł'), 'cp1250'), ['Ł'], [], { encoding: 'cp1250' }],
  ['blank lines first', `\r\n\r\n${doc('x')}`, ['x']],
  ['any line ends', doc('a\r\nb\rc'), ['a\nb\nc']],
  ['padding', `${doc('x')}\r\n\0\0\0\x1a`, ['x']],
  ['joined documents', `\ufeff${doc('x')}\n\ufeff${doc('y')}`, ['x', 'y'], [], { xmlFragment: true }],
  ['internal entities', '<!DOCTYPE a [<!ENTITY e "é&amp;"><!ENTITY r "<r><v>&e;</v></r>">]><a>&r;</a>', ['é&']],
  ['gzip in two parts', Buffer.concat([gzipSync('<a><r><v>x'), gzipSync('</v></r></a>')]), ['x']],
  ['a zip with litter', await zip({ '1.xml': doc('x'), '__MACOSX/._1.xml': '\0', two: doc('y') }), ['x', 'y']],
];
for (const [name, data, values, codes = [], options] of ORDINARY) {
  test(`reads ${name}`, async () => {
    const seen = await outcome(data, options);
    assert.deepEqual([seen.values, seen.codes], [values, codes]);
  });
}

const FAULTY = [
  ['', 'empty-file', 1, 1],
  ['id,name\n1,x', 'not-xml', 1, 1],
  ['<a>\n<r><v>x', 'truncated-file', 2, 7],
  [doc('A & B'), 'bare-ampersand', 2, 12],
  [doc('A\x01'), 'control-character', 2, 11],
  [Buffer.from(doc('Aé'), 'latin1'), 'invalid-bytes', 2, 11],
  [doc('&eacute;'), 'unknown-entity', 2, 10],
  ['<!DOCTYPE a [<!ENTITY e SYSTEM "schema.xsd">]>\n<a>&e;</a>', 'external-entity', 2, 4],
  [`${doc('x')}\n${doc('y')}`, 'second-top-element', 3, 1],
  ['<a>\n<r></a>', 'malformed-xml', 2, 4],
];
for (const [data, ...expected] of FAULTY) {
  test(`reports ${expected[0]} with its position`, async () => {
    const { values, problems } = await outcome(data);
    assert.deepEqual([values, problems.map(({ code, line, column }) => [code, line, column])], [[], [expected]]);
  });
}

test('a cut archive loads nothing, even without a transaction', async () => {
  const data = `<a>${'<r><v>x</v></r>'.repeat(9000)}</a>`;
  for (const archive of [gzipSync(data), await zip({ 'a.xml': data })]) {
    const { values, codes } = await outcome(archive.subarray(0, -4), { transaction: false, commitEvery: 10 });
    assert.deepEqual([values, codes], [[], ['corrupt-archive']]);
  }
});

test('a problem names its zip member', async () => {
  const { values, problems } = await outcome(await zip({ 'a.xml': doc('x'), 'b.xml': '<a><r n="x"/></a>' }));
  assert.deepEqual(values, []);
  assert.match(problems[0].file, /data\.xml\/b\.xml$/);
});

test('a DTD is opened only when the option names it', async () => {
  const data = '<!DOCTYPE a SYSTEM "a.dtd"><r n="&one;"/>';
  const folder = folderWith({ 'm.xsd': MAPPING, 'a.dtd': '<!ENTITY one "&#49;">', 'd.xml': data });
  const run = (options) => load(join(folder, 'm.xsd'), join(folder, 'd.xml'), { dryRun: true, ...options });
  assert.match((await run()).problems[0].message, /option "dtd"/);
  assert.equal((await run({ dtd: 'a.dtd' })).tables.T.inserted, 1);
});

test('lists the first 100 bad values', async () => {
  const { problems } = await outcome(`<a>${`\n<r n="${'x'.repeat(200)}"/>`.repeat(150)}</a>`);
  assert.equal(problems.length, 100);
  const { line, column, path, table, field, value } = problems[99];
  assert.deepEqual([line, column, path, table, field, value], [101, 4, '/a/r/@n', 'T', 'n', `${'x'.repeat(80)}…`]);
});

const RICH =
  '<?xml version="1.0"?>\r\n<!DOCTYPE a [<!ENTITY e "é&#38;amp;">]><a xmlns:p="u">\r\n<r n="1" p:x=\'&e;\t2\'>' +
  '<v>😀 &e;&#x41;\r\n<![CDATA[<]]]></v><!-- c --><?p q?></r>\n<r n="2"><v>plain</v></r><r/></a>\n';

test('gives the same events wherever the text is cut', () => {
  const events = (...chunks) => {
    const seen = [];
    const note = (...event) => seen.push(JSON.stringify(event));
    const tokenizer = new XmlTokenizer({ open: note, close: note, text: note, aside: note }, resolveOptions());
    for (const chunk of chunks) tokenizer.feed(chunk);
    tokenizer.finish();
    return seen;
  };
  const whole = events(RICH);
  assert.deepEqual(events(...RICH), whole);
  for (let at = 1; at < RICH.length; at++) assert.deepEqual(events(RICH.slice(0, at), RICH.slice(at)), whole);
});

function attributeOf(text, options) {
  let value;
  const handler = { open: (tag) => (value = tag.attributes[0].value), close() {}, text() {} };
  new XmlTokenizer(handler, resolveOptions(options)).feed(text);
  return value;
}

test('line ends in an entity are blanks in an attribute, as they are when written there', () => {
  assert.equal(attributeOf('<!DOCTYPE r [<!ENTITY e "a\nb\tc">]><r v="&e;"/>'), 'a b c');
});

test('maxValueSize holds for an attribute that lies within one chunk', () => {
  assert.throws(() => attributeOf(`<r v="${'x'.repeat(21)}"/>`, { maxValueSize: 20 }), /maxValueSize/);
});

test('maxValueSize holds for text that lies within one chunk', async () => {
  assert.deepEqual((await outcome(doc('x'.repeat(201)), { maxValueSize: 200 })).codes, ['limit-exceeded']);
});

test('a reference in an attribute does not make the layout after it text', async () => {
  assert.deepEqual((await loadText(undefined, MAPPING, '<r n="&#49;">\n</r>')).unmapped, []);
});

test('a zip may arrive as a stream', async () => {
  const mapping = join(folderWith({ 'schema.xsd': MAPPING }), 'schema.xsd');
  const report = await load(mapping, Readable.from([await zip({ 'a.xml': doc('a'), 'b.xml': doc('b') })]), {
    dryRun: true,
  });
  assert.deepEqual([report.status, report.tables.T.inserted], ['checked', 2]);
});

test('decodes characters that chunks cut in two', async () => {
  for (const [encoding, sample] of Object.entries(ENCODED)) {
    async function* byteByByte() {
      for (const byte of iconv.encode(doc(sample.repeat(400), encoding), encoding)) yield Uint8Array.of(byte);
    }
    let text = '';
    const handler = { open() {}, close() {}, text: (piece) => (text += piece) };
    await readXml({ bytes: byteByByte() }, new XmlTokenizer(handler, resolveOptions()), {});
    assert.equal(text, sample.repeat(400), encoding);
  }
});

test('mutated files and mappings give rows or a reported problem', async () => {
  const pieces = fc.constantFrom('', '', ...'<>&;"\'/:=![]?x0 \0\xff', 'xs:', 'sql:', '&e;');
  const mutated = (original) =>
    fc
      .array(fc.tuple(fc.nat(original.length), fc.nat(8), pieces), { minLength: 1, maxLength: 2 })
      .map((edits) =>
        edits.reduce(
          (bytes, [at, cut, piece]) =>
            Buffer.concat([bytes.subarray(0, at), Buffer.from(piece, 'latin1'), bytes.subarray(at + cut)]),
          Buffer.from(original),
        ),
      );
  const files = [Buffer.from(RICH), gzipSync(RICH), await zip({ 'a.xml': RICH })];
  const pairs = fc.oneof(
    fc.tuple(mutated(MAPPING), fc.constant(RICH)),
    ...files.map((file) => fc.tuple(fc.constant(MAPPING), mutated(file))),
  );
  const property = fc.asyncProperty(pairs, async ([mapping, data]) => {
    const report = await loadText(undefined, mapping, data);
    assert.equal(report.status === 'failed', errorsOf(report).length > 0);
    assert.deepEqual(
      report.problems.filter(({ code }) => code === 'internal-error'),
      [],
    );
  });
  await fc.assert(property, { seed: 4, numRuns: 500, endOnFailure: true });
});

test('a file of many reads arrives whole, with characters that span them, plain or packed', async () => {
  const values = Array.from({ length: 3000 }, (_, at) => `${at}${'é語😀'.repeat(100)}`);
  const data = `<a>${values.map((text) => `<r><v>${text}</v></r>`).join('')}</a>`;
  const declared = `<?xml version="1.0" encoding="gb18030"?>${data}`;
  const forms = [data, gzipSync(data, { level: 0 }), await tar({ 'a.xml': data }), iconv.encode(declared, 'gb18030')];
  for (const form of forms) assert.ok(String((await outcome(form)).values) === String(values));
});
