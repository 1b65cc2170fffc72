// Batches that join the open steps row by row must leave what the way by tables leaves.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { FollowOn } from '../../dist/src/write/follow-on.js';
import { endpointDatabase, sqliteDatabase } from '../support/databases.js';
import { CARRIERS, errorsOf, loadWithLimits } from '../support/loading.js';
import { attribute, element, leaf, link, xsd } from '../support/mappings.js';
import { rarely } from '../support/tokenizers.js';

const TABLES = [
  'CREATE TABLE Crate (Id int IDENTITY(1,1) PRIMARY KEY, Code varchar(8) NOT NULL, Note nvarchar(max), At int)',
  'CREATE TABLE Box (CrateId tinyint REFERENCES Crate (Id), No int PRIMARY KEY, Size int DEFAULT 7, At tinyint)',
  'CREATE TABLE Item (Id int IDENTITY(1,1) PRIMARY KEY, BoxNo int REFERENCES Box (No), Count int CHECK (Count > 0), Tag nvarchar(4))',
];
const ITEM = element('Item', '', link('No', 'Item', 'BoxNo'), attribute('Id'), attribute('Count'), attribute('Tag'));
const BOX = element('Box', '', link('Id', 'Box', 'CrateId'), leaf('Size', 'nillable="true"'), ITEM, leaf('No'));
const MAPPING = xsd(element('Crate', '', attribute('Id'), attribute('Code'), leaf('Note'), BOX));

const seldom = (usual, ...others) => rarely(fc.constant(usual), ...Array(12).fill(usual), ...others);
const item = fc.record({
  id: seldom(false, true),
  count: seldom(' Count="1"', '', ' Count="0"', ' Count="x"'),
  tag: seldom('', ' Tag="é"', ' Tag=""'),
});
const box = fc.record({
  size: seldom('<Size>3</Size>', '', '', '<Size xsi:nil="true"/>', '<Size xsi:nil="true"/>'),
  isNumberedLate: seldom(false, true, true, true),
  items: fc.array(item, { maxLength: 3 }),
});
const crate = fc.record({
  id: seldom('given', 'absent', 'absent', 'too large for Box', 'too large for Box'),
  note: seldom('', '<Note>n</Note>', `<Note>${'long '.repeat(220_000)}</Note>`),
  boxes: fc.array(box, { maxLength: 3 }),
});

/** Each row is on a line of its own. Keys that are given lie far from those that the database hands out. */
function fileOf(crates) {
  let [boxes, items] = [0, 0];
  const ofItem = ({ id, count, tag }) => `\n<Item${id ? ` Id="${++items * 1000}"` : ''}${count}${tag}/>`;
  const ofBox = ({ size, isNumberedLate, items }) => {
    const parts = [`<No>${++boxes}</No>`, items.map(ofItem).join('')];
    return `\n<Box>${size}${(isNumberedLate ? parts.reverse() : parts).join('')}</Box>`;
  };
  const ofCrate = ({ id, note, boxes }, at) => {
    const key = id === 'absent' ? '' : ` Id="${id === 'given' ? 1 + 8 * at : 300 + at}"`;
    return `\n<Crate${key} Code="c${at}">${note}${boxes.map(ofBox).join('')}</Crate>`;
  };
  return `<All xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">${crates.map(ofCrate).join('')}</All>`;
}

/** The keys that are handed out then depend on where batches end, which in a file of several chunks is by chance. */
const mixesKeys = (data) => /<Item Id|<Crate Code/.test(data);

async function outcome(db, data, options, limits) {
  try {
    await db.run(...TABLES);
    const { status, tables, problems } = await loadWithLimits(db, MAPPING, data, options, limits);
    const rows = [];
    for (const table of ['Crate', 'Box', 'Item']) rows.push(await db.rows(`SELECT * FROM ${table} ORDER BY 1, 2`));
    return { status, rows, tables, problems };
  } finally {
    await db.drop();
  }
}

test('the rows, counts and problems are the same whether or not batches follow on', async (t) => {
  const { takes } = FollowOn.prototype;
  const answers = [];
  let isOn;
  t.mock.method(FollowOn.prototype, 'takes', function (rows) {
    return isOn && answers[answers.push(takes.call(this, rows)) - 1];
  });
  const options = fc.constantFrom(
    {},
    { lineage: { line: 'At' } },
    { keepNulls: true },
    { keepNulls: true, lineage: { line: 'At' } },
    { keyOrdering: 'legacy' },
    { transaction: false, commitEvery: 40 },
  );
  const limits = fc.record({
    batchBytes: fc.constantFrom(600, 3000, 12_000),
    roundLimits: fc.constantFrom(...Object.values(CARRIERS).slice(1), { parameters: 30 }),
  });
  const files = fc
    .array(crate, { minLength: 10, maxLength: 30, size: 'max' })
    .map(fileOf)
    .filter((data) => data.length < 60_000 || !mixesKeys(data));
  const property = fc.asyncProperty(files, options, limits, async (...load) => {
    isOn = true;
    const followed = await outcome(await endpointDatabase(), ...load);
    isOn = false;
    assert.deepEqual(followed, await outcome(await endpointDatabase(), ...load));
    if (mixesKeys(load[0])) return;
    // SQLite takes every row at once, and shares none of the code of rounds.
    const direct = await outcome(sqliteDatabase(), ...load);
    assert.equal(followed.status, direct.status);
    if (direct.status === 'loaded') assert.deepEqual(followed.rows, direct.rows);
  });
  await fc.assert(property, { seed: 1, numRuns: Number(process.env.FOLLOW_ON_RUNS ?? 100), endOnFailure: true });
  assert.ok(answers.filter(Boolean).length > 100 && answers.includes(false));
});

test('a key or a line that does not fit its column is refused in a batch that could follow on, and never becomes NULL', async () => {
  const boxed = (id, no) => `\n<Crate Id="${id}" Code="c"><Box><Size>3</Size><No>${no}</No></Box></Crate>`;
  const numbers = (count) => Array.from({ length: count }, (_, at) => at + 1);
  const crates = numbers(200).map((no) => boxed(no === 150 ? 999 : no, no));
  const late = numbers(200).map((no) => (no === 150 ? '\n'.repeat(200) : '') + boxed(no, no));
  const limits = { batchBytes: 3000, roundLimits: CARRIERS['a shared stage'] };
  for (const keepNulls of [false, true]) {
    for (const [pieces, field, line] of [
      [crates, 'CrateId', 151],
      [late.slice(0, 150), 'At', 351],
    ]) {
      const options = { keepNulls, lineage: { line: 'At' } };
      const result = await outcome(await endpointDatabase(), `<All>${pieces.join('')}</All>`, options, limits);
      assert.deepEqual(
        errorsOf(result).map((it) => [it.code, it.field, it.line]),
        [['value-out-of-range', field, line]],
      );
      assert.deepEqual(result.rows, [[], [], []]);
    }
  }
});
