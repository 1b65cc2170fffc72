// Loads that are large enough to be sent in several parts while reading goes on.
import assert from 'node:assert/strict';
import { afterEach, describe, test } from 'node:test';
import { onEachTarget, sqliteDatabase } from '../support/databases.js';
import { fileWith } from '../support/files.js';
import { errorsOf, loadOk, loadText } from '../support/loading.js';
import { attribute, element, leaf, link, xsd } from '../support/mappings.js';
import { startTdsEndpoint } from '../support/tds/endpoint.js';

const BOXES = 3000;
const TABLES = [
  'CREATE TABLE Box (Id int IDENTITY(1,1) PRIMARY KEY, Label nvarchar(2000) NULL)',
  'CREATE TABLE Item (No int PRIMARY KEY, BoxId int NULL REFERENCES Box (Id), Rare int NULL, Size int NULL DEFAULT 7)',
];
const MAPPING = xsd(
  element(
    'Box',
    '',
    attribute('Id'),
    leaf('Label'),
    element('Item', '', link('Id', 'Item', 'BoxId'), attribute('No'), attribute('Rare'), leaf('Size')),
  ),
);
const NIL = '<Size xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:nil="true"/>';

/** Box n is on line n + 1, and holds item n. */
function boxes({ id = (n) => n, no = (n) => n, more = () => '', size = () => '' } = {}) {
  const box = (n) =>
    `<Box Id="${id(n)}"><Label>${String(n).padEnd(1800, '.')}</Label><Item No="${no(n)}" ${more(n)}>${size(n)}</Item></Box>`;
  return `<All>\n${Array.from({ length: BOXES }, (_, at) => box(at + 1)).join('\n')}</All>`;
}

const JOINED =
  "SELECT COUNT(*) AS n FROM Box JOIN Item ON BoxId = Id WHERE CAST(REPLACE(Label, '.', '') AS int) = Item.No";

function largeLoads(fresh) {
  for (const transaction of [true, false]) {
    test(`keeps every row with its parent, with transaction ${transaction}`, async (t) => {
      const db = await fresh(t, ...TABLES);
      // Some parents in the middle need a number from the server, and so cannot wait with the others.
      const data = boxes({ id: (n) => (n > 1500 && n < 1510 ? '' : n * 100) });
      const { tables } = await loadOk(db, MAPPING, data, { transaction, commitEvery: 2500 });
      assert.deepEqual([tables.Box.inserted, tables.Item.inserted], [BOXES, BOXES]);
      assert.deepEqual(await db.rows(JOINED), [[BOXES]]);
    });
  }

  test('keeps NULLs and defaults apart as columns come and go', async (t) => {
    const db = await fresh(t, ...TABLES);
    const size = (n) => (n <= 1000 ? (n === 300 ? NIL : '<Size>1</Size>') : n === 2500 ? NIL : '');
    await loadOk(db, MAPPING, boxes({ size, more: (n) => (n % 700 === 0 ? 'Rare="1"' : '') }));
    assert.deepEqual(await db.rows('SELECT Size, COUNT(*) AS n, COUNT(Rare) AS r FROM Item GROUP BY Size ORDER BY n'), [
      [null, 2, 0],
      [1, 999, 1],
      [7, 1999, 3],
    ]);
  });

  for (const duplicate of [400, BOXES]) {
    test(`names the place of refused row ${duplicate}, and leaves nothing`, async (t) => {
      const db = await fresh(t, ...TABLES);
      const report = await loadText(db, MAPPING, boxes({ no: (n) => (n === duplicate ? 1 : n) }));
      assert.deepEqual(
        errorsOf(report).map(({ code, line, column, table }) => [code, line, column, table]),
        [['duplicate-key', duplicate + 1, 1827 + String(duplicate).length, 'Item']],
      );
      assert.deepEqual([report.tables.Box.inserted, await db.rows('SELECT Id FROM Box')], [0, []]);
    });
  }
}

onEachTarget('a large load', largeLoads);

describe('a large load, on the TDS endpoint', () => {
  let intercept;
  afterEach(() => (intercept = undefined));
  async function fresh(t, ...statements) {
    const db = sqliteDatabase();
    await db.run(...statements);
    const endpoint = await startTdsEndpoint({
      sqlitePath: db.path,
      delayMs: 2,
      intercept: (request) => intercept?.(request),
    });
    t.after(() => endpoint.stop());
    return { ...db, target: endpoint.connectionString, stats: endpoint.stats };
  }
  largeLoads(fresh);

  for (const transaction of [true, false]) {
    for (const cutAt of [1, 2, 3, 4]) {
      test(`loads once when bulk load ${cutAt} is cut, with transaction ${transaction}`, async (t) => {
        const db = await fresh(t, ...TABLES);
        let bulkLoads = 0;
        intercept = ({ kind }) => kind === 'bulk' && ++bulkLoads === cutAt && 'cut-after';
        const retries = [];
        const options = { transaction, commitEvery: 3000, ledger: true, onRetry: ({ code }) => retries.push(code) };
        const { tables } = await loadOk(db, MAPPING, boxes(), options);
        assert.deepEqual([retries, tables.Item.inserted], [['database-unreachable'], BOXES]);
        assert.deepEqual(await db.rows(JOINED), [[BOXES]]);
      });
    }
  }

  test('finds three bad rows among thousands in far fewer round trips than rows', async (t) => {
    const db = await fresh(t, ...TABLES);
    const data = boxes({ no: (n) => ([2, 1500, BOXES].includes(n) ? 1 : n) });
    const { tables, problems } = await loadOk(db, MAPPING, data, {
      maxRejects: 3,
      rejectsFile: fileWith('rejects', ''),
    });
    assert.deepEqual([tables.Item.inserted, problems.map(({ line }) => line)], [BOXES - 3, [3, 1501, BOXES + 1]]);
    assert.ok(db.stats.roundTrips < BOXES / 10, `${db.stats.roundTrips} round trips`);
  });

  test('takes a few round trips, though a column comes and goes', async (t) => {
    const db = await fresh(t, ...TABLES);
    await loadOk(db, MAPPING, boxes({ more: (n) => (n % 400 === 0 ? 'Rare="1"' : '') }));
    assert.ok(db.stats.roundTrips <= 32, `${db.stats.roundTrips} round trips`);
  });
});
