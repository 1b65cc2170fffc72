// Holds the encoder to what SqlBulkCopy sent for the same rows. test/dotnet/sqlclient makes and checks the recording.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { Collation } from 'tedious/lib/collation.js';
import { BulkRows } from '../../../../dist/src/sql/mssql/bulk-rows.js';
import { OWN_VALUES } from '../../../../dist/src/values/conversion.js';
import { converterFor } from '../../../../dist/src/values/converter.js';
import { parseSqlType, usesCodePage } from '../../../../dist/src/values/sql-type.js';
import { CASES, COLLATIONS, fingerprint, RECORDING } from './cases.js';

const recorded = JSON.parse(readFileSync(RECORDING, 'utf8'));

function asColumn({ name, type: written, nullable, isIdentity, collation }) {
  const type = parseSqlType(written);
  const bytes = collation && Buffer.from(COLLATIONS[collation][0], 'hex');
  return {
    name,
    type,
    nullable,
    increment: isIdentity ? 1 : undefined,
    collation: collation && { name: collation, bytes },
    codePage: usesCodePage(type.name) ? Collation.fromBuffer(bytes).codepage.toLowerCase() : undefined,
  };
}

function encoded({ name, columns: described, rows, hints }) {
  const columns = described.map(asColumn);
  const converters = columns.map((column) => converterFor(column, 'base64', OWN_VALUES));
  const convert = (text, at) => {
    if (text === null) return null;
    if (text === '') return /binary|image/.test(columns[at].type.name) ? Buffer.alloc(0) : '';
    return converters[at](text);
  };
  const format = { table: name, columns, slots: [...columns.keys()], hints };
  return new BulkRows(format).add(rows.map((row) => row.map(convert)));
}

const joined = (pieces) => Buffer.concat([...pieces]);

/** The recording, but for the differences that docs/connecting.md explains. */
function expected({ statement, stream }, { columns, rows }) {
  const count = `ROWS_PER_BATCH = ${rows.length}`;
  const counted = statement.includes(') with (')
    ? `${statement.slice(0, -1)}, ${count})`
    : `${statement} with (${count})`;
  const hasXml = columns.some(({ type }) => type === 'xml');
  return {
    statement: counted
      .replace(/(?<=\] )[A-Z]\w+/g, (type) => type.toLowerCase())
      .replaceAll('] xml', '] nvarchar(max)')
      .replace('[#work]', '#work'),
    stream: hasXml ? withoutByteOrderMarks(stream) : stream,
  };
}

/** Each is at the start of a chunk, whose length here is under 256. */
function withoutByteOrderMarks(hex) {
  const shorter = (length) => Buffer.of(parseInt(length, 16) - 2).toString('hex');
  return hex.replace(/(?<=feffffffffffffff)(..)000000fffe/g, (_, length) => `${shorter(length)}000000`);
}

for (const [name, table] of Object.entries(CASES)) {
  test(`sends what SqlBulkCopy sends: ${name}`, () => {
    const rows = encoded(table);
    const sent = { statement: rows.statement(), stream: fingerprint(joined(rows.stream())) };
    assert.deepEqual(sent, expected(recorded[name], table));
  });
}

test('a range of rows is sent as those rows alone would be, large values included', () => {
  const table = CASES['large values in a code page'];
  const all = encoded(table);
  for (const [from, to] of [
    [0, 1],
    [1, 2],
    [1, 3],
    [2, 3],
  ]) {
    const alone = encoded({ ...table, rows: table.rows.slice(from, to) });
    assert.equal(all.statement(from, to), alone.statement());
    assert.equal(fingerprint(joined(all.stream(from, to))), fingerprint(joined(alone.stream())));
  }
});

test('a range of rows is sent as those rows alone would be, wherever their memory is divided', () => {
  const columns = [asColumn({ name: 'v', type: 'nvarchar(max)', nullable: true })];
  const bulk = (rows) => new BulkRows({ table: '[T]', columns, slots: [0], hints: [] }).add(rows);
  const rows = Array.from({ length: 120 }, (_, at) => [String(at).padEnd([9000, 31, 60_000, 70_000][at % 4], 'é')]);
  const all = bulk(rows);
  const [whole, empty] = [all, bulk([])].map((it) => joined(it.stream()));
  const ofRow = rows.map((row) => joined(bulk([row]).stream()).subarray(empty.length - 9, -9));
  assert.equal(all.bytes, whole.length - empty.length);
  for (let from = 0; from < rows.length; from++) {
    const to = Math.min(rows.length, from + (from % 13));
    const sent = joined(all.stream(from, to)).subarray(empty.length - 9, -9);
    assert.ok(sent.equals(Buffer.concat(ofRow.slice(from, to))), `rows ${from} to ${to}`);
  }
});

test('a large value counts in full, and is neither copied nor sent in one piece', () => {
  const value = Buffer.alloc(3_000_000);
  const columns = [asColumn({ name: 'v', type: 'varbinary(max)', nullable: true })];
  const rows = new BulkRows({ table: '[T]', columns, slots: [0], hints: [] }).add([[value]]);
  const ofValue = [...rows.stream()].filter(({ buffer }) => buffer === value.buffer);
  assert.ok(rows.bytes > value.length);
  assert.ok(ofValue.length > 10);
  assert.equal(joined(ofValue).length, value.length);
});

test('a NULL is never sent in a form that has none', () => {
  const table = CASES.int;
  assert.throws(() => encoded({ ...table, rows: [['1', null]] }), /column b cannot be sent a NULL/);
});

test("a work table's copy of an identity column is not flagged as one", () => {
  const flagsIn = (name) => joined(encoded({ ...CASES['kept identities'], name }).stream()).readUInt16LE(7);
  assert.deepEqual([flagsIn('[T]'), flagsIn('#work')], [0x10, 0x08]);
});
