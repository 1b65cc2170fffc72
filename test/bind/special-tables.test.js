// Tables that only SQL Server has. The endpoint is told what the catalogue says of them.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { codesOf } from '../support/catalogue-feed.js';
import { endpointDatabase } from '../support/databases.js';
import { errorsOf, loadOk, loadText } from '../support/loading.js';
import { attribute, element, link, xsd } from '../support/mappings.js';

const TABLES = [
  'CREATE TABLE T (Id int IDENTITY(1,1) PRIMARY KEY, K int UNIQUE, Extra datetime2 DEFAULT 0)',
  'CREATE TABLE C (TId int, V int)',
];
const flat = (...more) => xsd(element('T', 'sql:key-fields="K"', attribute('K'), ...more));
const WITH_CHILD = flat(element('C', '', link('Id', 'C', 'TId'), attribute('V')));
const SERVERS_OWN = { is_nullable: false, definition: null };

/** `facts` are further columns for the catalogue's rows, by kind of row and then by name. */
async function tableWith(t, facts, intercept) {
  const db = await endpointDatabase({ moreFacts: facts, intercept });
  t.after(() => db.drop());
  await db.run(...TABLES);
  return db;
}

for (const [kind, fact] of Object.entries({
  'temporal or ledger': { generated_always_type: 1 },
  graph: { graph_type: 1 },
})) {
  test(`a ${kind} table loads without its own columns, which no node may fill`, async (t) => {
    const db = await tableWith(t, { column: { Extra: { ...SERVERS_OWN, ...fact } } });
    assert.equal((await loadOk(db, flat(), '<T K="1"/>')).tables.T.inserted, 1);
    assert.deepEqual(codesOf(await loadText(db, flat(attribute('Extra')), 'no XML')), ['unsupported-column']);
  });
}

for (const [kind, facts, code, reason, mapping = flat(), options] of [
  [
    'a memory-optimized table',
    { table: { T: { is_memory_optimized: true } } },
    'unsupported-table',
    /memory-optimized/,
  ],
  ['an edge table', { table: { T: { is_edge: true } } }, 'unsupported-table', /edge/],
  ['a history table', { table: { T: { temporal_type: 1 } } }, 'unsupported-table', /history/],
  [
    'an upsert into an append-only ledger',
    { table: { T: { ledger_type: 3 } } },
    'unsupported-table',
    /append-only/,
    flat(),
    { mode: 'upsert' },
  ],
  ['an encrypted column', { column: { K: { encryption_type: 1 } } }, 'unsupported-column', /Always Encrypted/],
  ['a masked key', { column: { Id: { is_masked: true } } }, 'unknown-key', /UNMASK/, WITH_CHILD],
  [
    'an identity under an INSTEAD OF trigger',
    { trigger: { T: { is_instead_of_trigger: true, type_desc: 'INSERT' } } },
    'unknown-key',
    /trigger/,
    WITH_CHILD,
  ],
  [
    'identity values through a view of an unknown table',
    { object: { T: { type: 'V' } } },
    'unsupported-table',
    /keepIdentity/,
    flat(attribute('Id')),
  ],
  [
    'a synonym on a linked server',
    { synonym: { T: { base_object_name: '[far].[db].[dbo].[C]' } } },
    'unsupported-table',
    /synonym for \[far\]/,
  ],
  [
    'a synonym in a database that is not there',
    { synonym: { T: { base_object_name: '[db].[dbo].[C]' } } },
    'unsupported-table',
    /synonym/,
  ],
]) {
  test(`${kind} is refused before any data is read`, async (t) => {
    const errors = errorsOf(await loadText(await tableWith(t, facts), mapping, 'no XML', options));
    assert.deepEqual(
      errors.map((error) => error.code),
      [code],
    );
    assert.match(errors[0].message, reason);
  });
}

test('a synonym loads into the table behind it, which sgDropTables leaves', async (t) => {
  const db = await tableWith(t, { synonym: { T: { base_object_name: '[dbo].[C]' } } });
  await db.run('INSERT INTO C (V) VALUES (1)');
  await loadOk(db, xsd(element('T', '', attribute('V'))), '<T V="2"/>', { schemaGen: true, sgDropTables: true });
  assert.deepEqual(await db.rows('SELECT V FROM C'), [[1], [2]]);
});

test('rows that IGNORE_DUP_KEY would drop count as skipped, and their children get the stored key', async (t) => {
  const db = await tableWith(t, { unique: { K: { ignore_dup_key: true } } });
  const { tables } = await loadOk(db, WITH_CHILD, '<All><T K="1"><C V="1"/></T><T K="1"><C V="2"/></T></All>');
  assert.deepEqual([tables.T.inserted, tables.T.skipped, await db.rows('SELECT TId FROM C')], [1, 1, [[1], [1]]]);
});

test('a small file goes by bulk load where a column has a rule, which only a statement would enforce', async (t) => {
  const bulkLoadsWith = async (facts) => {
    const statements = [];
    const db = await tableWith(t, facts, ({ sql = '' }) => void statements.push(sql));
    await loadOk(db, flat(), '<T K="1"/>');
    assert.deepEqual(await db.rows('SELECT K FROM T'), [[1]]);
    return statements.filter((sql) => sql.startsWith('insert bulk [dbo].[T]')).length;
  };
  assert.deepEqual([await bulkLoadsWith({}), await bulkLoadsWith({ column: { K: { rule_object_id: 9 } } })], [0, 1]);
});

test('a key whose default the login may not see is read back', async (t) => {
  const db = await tableWith(t, { column: { K: { default_object_id: 9, definition: null } } });
  await db.run('DROP TABLE T', 'CREATE TABLE T (K int DEFAULT (abs(random() % 1000000)), N int)');
  const mapping = xsd(element('T', '', attribute('N'), element('C', '', link('K', 'C', 'TId'), attribute('V'))));
  await loadOk(db, mapping, '<All><T N="1"><C V="1"/></T><T N="2"><C V="2"/></T></All>');
  assert.deepEqual(await db.rows('SELECT N, V FROM T JOIN C ON TId = K ORDER BY N'), [
    [1, 1],
    [2, 2],
  ]);
});

test('keys in a binary collation that differ in trailing blanks are different keys', async (t) => {
  const db = await tableWith(t, { column: { Code: { collation_name: 'Latin1_General_100_BIN2' } } });
  await db.run('CREATE TABLE R (Code nvarchar(9) COLLATE RTRIM)', "INSERT INTO R VALUES ('a')");
  await loadOk(db, xsd(element('R', 'sql:key-fields="Code"', attribute('Code'))), '<R Code="a "/>', { mode: 'upsert' });
  assert.deepEqual(await db.rows('SELECT Code FROM R ORDER BY length(Code)'), [['a'], ['a ']]);
});

test('a load says what it cannot count, and which constraints it leaves untrusted', async (t) => {
  const db = await tableWith(t, {
    trigger: { T: { is_instead_of_trigger: true, type_desc: 'INSERT' } },
    check: { T: {} },
  });
  const report = await loadOk(db, flat(), '<T K="1"/>', { fireTriggers: true, checkConstraints: false });
  assert.deepEqual(codesOf(report), ['trigger-decides', 'constraints-untrusted']);
});

test('no statement names a database that the server does not have', async (t) => {
  const statements = [];
  const db = await tableWith(t, {}, ({ sql = '' }) => void statements.push(sql));
  const report = await loadOk(db, xsd(element('T', 'sql:relation="Other.dbo.T"', attribute('K'))), '<T K="1"/>');
  assert.deepEqual(
    [codesOf(report), statements.filter((sql) => sql.includes('[Other]'))],
    [['database-name-ignored'], []],
  );
});
