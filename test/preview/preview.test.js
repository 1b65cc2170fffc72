import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import stringWidth from 'string-width';
import { load } from '../../dist/src/index.js';
import { streamSource } from '../../dist/src/input/byte-source.js';
import { resolveOptions } from '../../dist/src/options/resolve-options.js';
import { makePreview } from '../../dist/src/preview/preview.js';
import { onEveryRoute, sqliteDatabase } from '../support/databases.js';
import { fileWith, folderWith } from '../support/files.js';
import { xmlbulk } from '../support/loading.js';
import { attribute, element, leaf, link, xsd } from '../support/mappings.js';
import { gridsOf, previewFile, previewText } from './previewing.js';
import { assertSameRows } from './same-as-load.js';

const ITEM = element('Item', '', link('Id', 'Item', 'BoxId'), attribute('Name'));
const BOXES = xsd(element('Box', '', ITEM, leaf('Label')));
const ORDERS = 'examples/orders/mapping.xsd';

onEveryRoute('a preview with a database', (fresh) => {
  test("has the tables' types, says what is left to them, and writes nothing", async (t) => {
    const db = await fresh(
      t,
      "CREATE TABLE Box (Id int IDENTITY(1,1) PRIMARY KEY, Label varchar(4) DEFAULT 'none', spare int, seen int DEFAULT 3)",
      'CREATE TABLE Item (BoxId int, Name decimal(4,2))',
    );
    const data = '<all><Box><Item Name="1.5"/></Box><Box><Item Name="2"/><Label>too long</Label></Box></all>';
    const { preview } = await previewText(BOXES, data, { to: db.target, maxRejects: 1 });
    assert.deepEqual(gridsOf(preview), {
      Box: [
        ['Id', 'Label', 'seen'],
        ['‹key 1›', '‹default›', '‹default›'],
        ['‹key 2›', 'too long', '‹default›', 'rejected'],
      ],
      Item: [
        ['BoxId', 'Name'],
        ['‹key 1›', '1.50'],
        ['‹key 2›', '2.00', 'dependent'],
      ],
    });
    assert.deepEqual([preview.fails, preview.tables[0].emptyColumns], [false, ['spare']]);
    assert.deepEqual(await db.rows('SELECT COUNT(*) FROM Box'), [[0]]);
  });

  test('knows that a row which is left to a plain default repeats a key', async (t) => {
    const db = await fresh(t, "CREATE TABLE Box (Label varchar(4) NOT NULL DEFAULT 'none' UNIQUE, No int)");
    const mapping = xsd(element('Box', '', attribute('No'), leaf('Label')));
    const data = '<all><Box No="1"><Label>none</Label></Box><Box No="2"/></all>';
    const { preview } = await previewText(mapping, data, { to: db.target, maxRejects: 1 });
    assert.deepEqual(gridsOf(preview).Box.at(-1), ['‹default›', '2', 'rejected']);
  });
});

test('an endless file is read only as far as it is shown, and what may still come is not called missing', async () => {
  const mapping = fileWith('schema.xsd', xsd(element('Box', '', ITEM, leaf('Id', '', 'int'))));
  const db = sqliteDatabase();
  await db.run('CREATE TABLE Box (Id int NOT NULL)', 'CREATE TABLE Item (BoxId int NOT NULL, Name nvarchar(9))');
  let sent = 0;
  async function* endless() {
    for (yield '<Box>'; ; sent++) yield `<Item Name="n${sent}"/>\n`;
  }
  const request = {
    mapping,
    source: streamSource('endless', endless()),
    options: resolveOptions({}),
    target: db.target,
  };
  const { preview, report } = await makePreview({ ...request, extent: { characters: 2000, rows: 150 } });
  const { Box, Item } = gridsOf(preview);
  assert.deepEqual([Box[1], Item[1], Item.length], [['‹not read yet›'], ['‹not read yet›', 'n0'], 151]);
  assert.deepEqual([report.problems, preview.stoppedAt.line], [[], 151]);
  assert.ok(sent < 200, `${sent} lines were read`);
});

test('a large file that makes no row is not read to its end', async () => {
  const { preview } = await previewText(BOXES, `<all>${'<other/>'.repeat(9000)}<`, { characters: 1000 });
  assert.deepEqual([preview.tables, preview.fails, preview.nodes.length], [[], false, 250]);
});

test('the verdicts that need the whole file, or a second reading, are those of a load', async () => {
  const depot = xsd(element('Depot', 'sql:is-constant="1"', element('Part', '', attribute('No'))));
  const cases = [
    [BOXES, '<all><box><Label>a</Label></box></all>', {}, ['no-rows']],
    [BOXES, '<Box Colour="red"/>', { onUnmapped: 'fail' }, ['unmapped-data']],
    [BOXES, '<Box><Label>a</Label>', {}, ['truncated-file']],
    [BOXES, '<Box><Label>a</Label><Item/></Box>', { validate: 'schema.xsd' }, ['schema-violation']],
    [depot, '<x><Part No="1"/><Depot><Part No="2"/></Depot></x>', {}, ['outside-path']],
  ];
  for (const [mapping, data, options, codes] of cases) {
    const files = [
      fileWith('schema.xsd', mapping.replace('name="Item"', '$& minOccurs="0"')),
      fileWith('data.xml', data),
    ];
    const { report } = await previewFile(...files, options);
    const dryRun = await load(...files, { ...options, dryRun: true });
    assert.deepEqual([report.status, report.problems], [dryRun.status, dryRun.problems]);
    assert.deepEqual(
      report.problems.map(({ code }) => code),
      codes,
    );
  }
});

test('a header passes its generated key to the rows beside it', async () => {
  const sale = element('Sale', '', link('Id', 'Sale', 'HeadId', 'parent="Head"'), attribute('Item'));
  const mapping = xsd(element('Export', 'sql:is-constant="1"', element('Head', '', attribute('Shop')), sale));
  const data = '<Export><Head Shop="a"/><Sale Item="x"/><Head Shop="b"/><Sale Item="y"/><Sale Item="z"/></Export>';
  const { preview } = await previewText(mapping, data);
  assert.deepEqual(gridsOf(preview).Sale.slice(1), [
    ['‹key 1›', 'x'],
    ['‹key 2›', 'y'],
    ['‹key 2›', 'z'],
  ]);
});

test('a key that the file repeats is found without a database', async () => {
  const mapping = xsd(element('r', '', attribute('id', '', 'ID')));
  const { preview, report } = await previewText(mapping, '<all><r id="a"/><r id="b"/><r id="a"/></all>', {
    sgUseID: true,
  });
  assert.deepEqual(gridsOf(preview).r, [['id'], ['a'], ['b'], ['a', 'rejected']]);
  assert.match(report.problems[0].message, /^The database would refuse this row of r: An earlier row .* same id/);
});

test('under evolve it shows the tables that the load would grow, and leaves the feed alone', async () => {
  const cwd = folderWith({ 'a.xml': '<r><c>x</c></r>', 'b.xml': '<r n="1.5"><c>y</c><c>z</c></r>' });
  const { stdout } = await xmlbulk(['draft', 'a.xml', '--evolve', '--out', 'feed'], { cwd });
  assert.match(stdout, /xmlbulk preview feed.mapping.xsd a.xml --html/);
  const [mapping, data] = [join(cwd, 'feed/mapping.xsd'), join(cwd, 'b.xml')];
  const before = readFileSync(mapping, 'utf8');
  const options = JSON.parse(readFileSync(join(cwd, 'feed/options.json'), 'utf8'));
  const { preview, report } = await previewFile(mapping, data, options);
  assert.equal(readFileSync(mapping, 'utf8'), before);
  const db = sqliteDatabase();
  const loaded = await load(mapping, data, { ...options, to: db.target });
  assert.deepEqual([report.changes, preview.tables.length], [loaded.changes, 2]);
  await assertSameRows(preview, db, loaded);
});

test('the command takes the options beside the mapping, flags, archives, encodings and standard input', async () => {
  const cwd = folderWith({
    'mapping.xsd': BOXES,
    'options.json': '{ "nullValues": ["-"] }',
    'data.gz': gzipSync(Buffer.from('<Box><Item Name="-"/><Item Name="caf\xe9"/><Item Name=" "/></Box>', 'latin1')),
  });
  for (const [data, input] of [['data.gz'], ['-', readFileSync(join(cwd, 'data.gz'))]]) {
    const { status, stdout } = await xmlbulk(['preview', 'mapping.xsd', data, '--encoding', 'windows-1252'], {
      cwd,
      input,
    });
    assert.equal(status, 0);
    assert.match(
      stdout,
      /Item: 3 rows; BoxId → Box.Id\n.*\n.*\n +1 +‹key 1› +NULL\n +2 +‹key 1› +café\n +3 +‹key 1› +" "\n/,
    );
  }
  assert.deepEqual(readdirSync(cwd).sort(), ['data.gz', 'mapping.xsd', 'options.json']);
});

test('a bad file shows its rows, its problems and its unmapped paths, and exits with 1', async () => {
  const data = fileWith('bad.xml', readFileSync('examples/orders/bad.xml', 'utf8').replace('<Name>', '<Fax/><Name>'));
  const { status, stdout, stderr } = await xmlbulk(['preview', ORDERS, data, '--rows', '1']);
  assert.equal(status, 1);
  assert.match(
    stdout,
    /Orders: first 1 of 2 rows[^]*1 bad .* ! 2026-02-30\n\n[^]*Customer\/Fax \(at line 3\)[^]*would\s+fail/,
  );
  assert.match(stderr, /:8:32: error bad-value/);
});

test('no line is wider than the terminal, no column is lost, and no data drives the terminal', async () => {
  const names = Array.from({ length: 14 }, (_, at) => `Column_${at}_${'x'.repeat(at)}`);
  const mapping = fileWith(
    'schema.xsd',
    xsd(element('r', '', attribute('n', '', 'int'), ...names.map((it) => leaf(it)))),
  );
  const row = `<r n="no number">${names.map((it) => `<${it}>${'漢字'.repeat(20)}\u009b2J\n</${it}>`).join('')}<${'u'.repeat(150)}/></r>`;
  for (const [width, rows] of [
    [40, 1],
    [80, 1],
    [100, 9],
  ]) {
    const data = fileWith('data.xml', `<all>${row.repeat(rows).replace('漢', '\u009b')}</all>`);
    const { stdout, stderr } = await xmlbulk(['preview', mapping, data], { env: { COLUMNS: String(width) } });
    assert.deepEqual(
      `${stdout}${stderr}`.split('\n').filter((line) => stringWidth(line) > width),
      [],
    );
    assert.deepEqual(
      names.filter((name) => !stdout.includes(name)),
      [],
    );
    assert.doesNotMatch(stdout + stderr, /\u009b/);
  }
});

test('wrong usage and a database out of reach have their exit statuses', async () => {
  const data = fileWith('data.xml', '<Customers/>');
  const statusOf = async (...flags) => (await xmlbulk(['preview', ORDERS, data, ...flags])).status;
  assert.equal(await statusOf('--html', data), 2);
  assert.equal(readFileSync(data, 'utf8'), '<Customers/>');
  assert.equal(await statusOf('--html', join(data, 'page.html')), 2);
  assert.equal(await statusOf('--to', `sqlite:${data}`), 3);
});
