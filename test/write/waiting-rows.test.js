// Rows whose parent's key comes after them.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SpooledBlocks } from '../../dist/src/write/spooled-blocks.js';
import { endpointDatabase, onEveryRoute, sqliteDatabase } from '../support/databases.js';
import { fileWith } from '../support/files.js';
import { loadInTinyBatches, loadOk } from '../support/loading.js';
import { attribute, element, leaf, link, xsd } from '../support/mappings.js';

const TABLES = [
  'CREATE TABLE Trip (Id int PRIMARY KEY)',
  'CREATE TABLE Stop (TripId int NOT NULL REFERENCES Trip (Id), No int PRIMARY KEY, Name nvarchar(20), At int)',
  'CREATE TABLE Parcel (StopNo int NOT NULL REFERENCES Stop (No), Weight float, At int)',
];
const PARCEL = element('Parcel', '', link('No', 'Parcel', 'StopNo'), attribute('Weight'));
const STOP = element('Stop', '', link('Id', 'Stop', 'TripId'), attribute('No'), attribute('Name'), PARCEL);
const MAPPING = xsd(element('Trip', '', STOP, leaf('Id')));
const OPTIONS = { lineage: { line: 'At' } };

const numbers = (count) => Array.from({ length: count }, (_, at) => at + 1);
const nameOf = (no) => (no % 7 === 0 ? `駅😀${no}` : `Stop ${no}`);
const stop = (no) => `\n<Stop No="${no}" Name="${nameOf(no)}">\n<Parcel Weight="${-no / 4}"/></Stop>`;
const trip = (id, stops) => `<Trip>${stops.map(stop).join('')}<Id>${id}</Id></Trip>`;

async function assertStored(db, count, tripOf) {
  assert.deepEqual(
    await db.rows(
      'SELECT TripId, No, Name, Stop.At AS s, Weight, Parcel.At AS p FROM Stop JOIN Parcel ON StopNo = No ORDER BY No',
    ),
    numbers(count).map((no) => [tripOf(no), no, nameOf(no), 2 * no, -no / 4, 2 * no + 1]),
  );
}

onEveryRoute('rows that wait', (fresh) => {
  test('come back whole from memory and from the spool, for one parent after another', async (t) => {
    const db = await fresh(t, ...TABLES);
    const data = `<All>${trip(1, numbers(150))}${trip(2, numbers(300).slice(150))}</All>`;
    await loadInTinyBatches(db, MAPPING, data, OPTIONS, 2000);
    await assertStored(db, 300, (no) => (no > 150 ? 2 : 1));
  });
});

test('waiting rows go to the server only once they outgrow their room in memory', async (t) => {
  for (const [load, count, isSpooled] of [
    [loadOk, 30_000, false],
    [loadInTinyBatches, 100, true],
  ]) {
    let hasSpooled = false;
    const db = await endpointDatabase({ intercept: ({ sql }) => void (hasSpooled ||= /xmlbulk_spool/.test(sql)) });
    t.after(() => db.drop());
    await db.run(...TABLES);
    await load(db, MAPPING, trip(9, numbers(count)), OPTIONS);
    assert.equal(hasSpooled, isSpooled);
    await assertStored(db, count, () => 9);
  }
});

test('the refused texts of waiting rows count towards the size of a block', async (t) => {
  const [original, sizes] = [SpooledBlocks.prototype.put, []];
  t.mock.method(SpooledBlocks.prototype, 'put', function (bytes) {
    sizes.push(bytes.length);
    return original.call(this, bytes);
  });
  const db = sqliteDatabase();
  await db.run(...TABLES);
  const stops = numbers(20).map((no) => `<Stop No="${no}" Name="${'n'.repeat(900_000)}"/>`);
  const options = { maxRejects: 20, rejectsFile: fileWith('rejects.jsonl', '') };
  const report = await loadOk(db, MAPPING, `<Trip>${stops.join('')}<Id>1</Id></Trip>`, options);
  assert.equal(report.tables.Stop.rejected, 20);
  assert.ok(sizes.length > 5 && Math.max(...sizes) < 3_000_000, String(sizes));
});
