// Rows of many tables that travel to SQL Server together: as parameters, through a stage, or by bulk loads.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { connect } from '../../dist/src/sql/connect.js';
import { endpointDatabase, onEachTarget, onEveryRoute } from '../support/databases.js';
import { CARRIERS, errorsOf, loadOk, loadWithLimits } from '../support/loading.js';
import { attribute, element, leaf, link, xsd } from '../support/mappings.js';

const repeat = (count, make) => Array.from({ length: count }, (_, at) => make(at + 1));

const TABLES = [
  'CREATE TABLE Crate (Id int IDENTITY(1,1) PRIMARY KEY, Code varchar(8) NOT NULL UNIQUE, Note nvarchar(max))',
  'CREATE TABLE Box (Id int IDENTITY(1,1) PRIMARY KEY, CrateId int NOT NULL REFERENCES Crate (Id), No int NOT NULL UNIQUE, Size int NOT NULL DEFAULT 7)',
  'CREATE TABLE Item (BoxId int NOT NULL REFERENCES Box (Id), No int NOT NULL CHECK (No > 0), Weight float, Seal varbinary(4))',
];
const ITEM = element(
  'Item',
  '',
  link('Id', 'Item', 'BoxId'),
  attribute('No'),
  attribute('Weight'),
  attribute('Seal', '', 'hexBinary'),
);
const BOX = element(
  'Box',
  'sql:key-fields="No"',
  link('Id', 'Box', 'CrateId'),
  attribute('No'),
  attribute('Size'),
  ITEM,
);
const MAPPING = xsd(element('Crate', 'sql:key-fields="Code"', attribute('Code'), leaf('Note'), BOX));

/** Crate n is on line n + 1. It has the boxes 2n and 2n + 1, and each of those an item of its own number. */
function crates(count, { code = (n) => `C${n}`, item = (no) => no, note = (n) => `é${n}` } = {}) {
  const box = (no) =>
    `<Box No="${no}"${no % 2 ? ' Size="1"' : ''}><Item No="${item(no)}" Weight="0.1" Seal="00ff"/></Box>`;
  const crate = (n) => `<Crate Code="${code(n)}"><Note>${note(n)}</Note>${box(2 * n)}${box(2 * n + 1)}</Crate>`;
  return `<All>\n${repeat(count, crate).join('\n')}</All>`;
}

const JOINED =
  'SELECT Code, Note, Box.No AS box, Size, Item.No AS item, Weight, DATALENGTH(Seal) AS seal ' +
  'FROM Crate JOIN Box ON CrateId = Crate.Id JOIN Item ON BoxId = Box.Id ORDER BY Crate.Id, Box.Id';
const joined = (db) => db.rows(db.dialect === 'sqlite' ? JOINED.replace('DATALENGTH', 'length') : JOINED);
const expected = (count, note = (n) => `é${n}`, item = (no) => no) =>
  repeat(count, (n) => [2 * n, 2 * n + 1].map((no) => [`C${n}`, note(n), no, no % 2 ? 1 : 7, item(no), 0.1, 2])).flat();

onEveryRoute('a round', (fresh, route) => {
  const carriers = route === 'sqlite' ? { statements: {} } : CARRIERS;
  for (const [carrier, roundLimits] of Object.entries(carriers)) {
    const load = (db, data, options = {}, mapping = MAPPING) =>
      loadWithLimits(db, mapping, data, options, { roundLimits, batchBytes: 20_000 });

    test(`by ${carrier} links each row to its own parent, and updates them in place`, async (t) => {
      const db = await fresh(t, ...TABLES);
      const long = (n) => (n === 3 ? 'x'.repeat(70_000) : `é${n}`);
      assert.deepEqual(errorsOf(await load(db, crates(12, { note: long }))), []);
      assert.deepEqual(await joined(db), expected(12, long));

      const [note, item] = [(n) => `new ${n}`, (no) => no + 100];
      const { tables } = await load(db, crates(14, { note, item }), { mode: 'upsert' });
      assert.deepEqual(await joined(db), expected(14, note, item));
      const counts = Object.values(tables).map(({ inserted, updated, deleted }) => [inserted, updated, deleted]);
      assert.deepEqual(counts, [
        [2, 12, undefined],
        [4, 24, undefined],
        [28, 0, 24],
      ]);
    });

    test(`by ${carrier} names a refused row, and leaves nothing`, async (t) => {
      const db = await fresh(t, ...TABLES);
      const placeOf = async (data, options) =>
        errorsOf(await load(db, data, options)).map(({ code, table, line }) => [code, table, line]);
      const repeated = crates(12, { code: (n) => `C${n === 9 ? 2 : n}` });
      assert.deepEqual(await placeOf(repeated), [['duplicate-key', 'Crate', 10]]);
      const negative = crates(12, { item: (no) => (no === 15 ? -1 : no) });
      for (const mode of ['insert', 'upsert'])
        assert.deepEqual(await placeOf(negative, { mode }), [['constraint-violation', 'Item', 8]]);
      assert.deepEqual(await db.rows('SELECT Id FROM Crate'), []);
    });

    test(`by ${carrier} names a missing value in a row whose parent has no key yet`, async (t) => {
      const db = await fresh(t, ...TABLES);
      const [{ code, table, field, line }] = errorsOf(await load(db, crates(1), { keepNulls: true }));
      assert.deepEqual([code, table, field, line], ['missing-value', 'Box', 'Size', 2]);
    });

    test(`by ${carrier} never cuts a default down to its column`, async (t) => {
      if (route !== 'mssql') return t.skip('SQLite holds no column to its length');
      const db = await fresh(
        t,
        "CREATE TABLE Fits (No int, V varchar(3) DEFAULT 'één')",
        "CREATE TABLE Cut (No int, V varchar(3) DEFAULT 'four')",
        "INSERT INTO Cut VALUES (1, 'b'), (2, 'c')",
      );
      const statusOf = async (table, mode) => {
        const mapping = xsd(
          element('R', `sql:relation="${table}" sql:key-fields="No"`, attribute('No'), attribute('V')),
        );
        return (await load(db, '<All><R No="1" V="a"/><R No="2"/></All>', { mode }, mapping)).status;
      };
      for (const mode of ['insert', 'upsert'])
        assert.deepEqual([await statusOf('Fits', mode), await statusOf('Cut', mode)], ['loaded', 'failed']);
      assert.deepEqual((await db.rows('SELECT V FROM Fits ORDER BY No')).flat(), ['a', 'één']);
      assert.deepEqual((await db.rows('SELECT V FROM Cut ORDER BY No')).flat(), ['b', 'c']);
    });

    test(`by ${carrier} never cuts a generated key down to a narrower column`, async (t) => {
      const db = await fresh(t, TABLES[0], 'CREATE TABLE Box (CrateId tinyint, No int)');
      if (db.isBabelfish && carrier === 'a shared stage') return t.skip('Babelfish has no number for this overflow');
      const mapping = xsd(
        element('Crate', '', attribute('Code'), element('Box', '', link('Id', 'Box', 'CrateId'), attribute('No'))),
      );
      const data = (from, count) =>
        `<All>${repeat(count, (n) => `<Crate Code="${from + n}"><Box No="${from + n}"/></Crate>`).join('')}</All>`;
      assert.deepEqual(errorsOf(await load(db, data(0, 250), {}, mapping)), []);
      const [{ code, table, field }] = errorsOf(await load(db, data(250, 6), {}, mapping));
      assert.deepEqual([code, table, field], ['value-out-of-range', 'Box', 'CrateId']);
      assert.deepEqual(await db.rows('SELECT COUNT(*) AS n FROM Box WHERE CrateId = No'), [[250]]);
    });
  }
});

async function watched(t, settings, ...statements) {
  const requests = [];
  const intercept = ({ kind, sql = '' }) => void requests.push({ kind, sql });
  const db = await endpointDatabase({ ...settings, intercept });
  t.after(() => db.drop());
  await db.run(...statements);
  /** From the first request after the transaction has begun, up to the commit. */
  const forRows = () => {
    const commit = requests.findLastIndex(({ sql }) => sql.includes('COMMIT TRAN'));
    return requests.slice(requests.findLastIndex(({ sql }) => sql.includes('BEGIN TRAN')) + 1, commit);
  };
  return { db, forRows };
}

function family(count, keyFields = () => '') {
  const child = (n) => element(`T${n}`, keyFields(n), link('Id', `T${n}`, 'HeadId'), attribute('No'));
  return {
    tables: [
      'CREATE TABLE Head (Id int IDENTITY(1,1) PRIMARY KEY, No int)',
      ...repeat(count, (n) => `CREATE TABLE T${n} (HeadId int REFERENCES Head (Id), No int)`),
    ],
    mapping: xsd(element('Head', 'sql:key-fields="No"', attribute('No'), ...repeat(count, child))),
    data: (heads) =>
      `<All>${repeat(heads, (no) => `<Head No="${no}">${repeat(count, (n) => `<T${n} No="${no}"/>`).join('')}</Head>`).join('')}</All>`,
  };
}

test('a small file takes one request for its rows, however many tables it has', async (t) => {
  const { tables, mapping, data } = family(40);
  const { db, forRows } = await watched(t, {}, ...tables);
  await loadOk(db, mapping, data(3));
  assert.deepEqual(
    forRows().map(({ kind }) => kind),
    ['call'],
  );
  assert.deepEqual(
    await db.rows('SELECT HeadId, No FROM T40'),
    repeat(3, (n) => [n, n]),
  );
});

test('an upsert asks about the tables beside each other in one request', async (t) => {
  const { tables, mapping, data } = family(40, (n) => (n % 2 ? 'sql:key-fields="HeadId No"' : ''));
  const { db, forRows } = await watched(t, {}, ...tables);
  await loadOk(db, mapping, data(2));
  const report = await loadOk(db, mapping, data(3), { mode: 'upsert' });
  assert.equal(forRows().length, 3);
  assert.deepEqual([report.tables.T39.updated, report.tables.T40.deleted], [2, 2]);
  for (const table of ['T39', 'T40'])
    assert.deepEqual(
      await db.rows(`SELECT HeadId, No FROM ${table}`),
      repeat(3, (n) => [n, n]),
    );
});

test('an upsert asks about a chain of tables in one request, where the data has their keys', async (t) => {
  const level = (n) =>
    element(
      `L${n}`,
      'sql:key-fields="Id"',
      attribute('Id'),
      attribute('V'),
      ...(n > 1 ? [link('Id', `L${n}`, 'Up')] : []),
      ...(n < 8 ? [level(n + 1)] : []),
    );
  const data = (v, n = 1) => (n > 8 ? '' : `<L${n} Id="${n}" V="${v}">${data(v, n + 1)}</L${n}>`);
  const tables = repeat(8, (n) => `CREATE TABLE L${n} (Id int PRIMARY KEY, Up int, V int)`);
  const { db, forRows } = await watched(t, {}, ...tables);
  for (const v of [1, 2]) await loadOk(db, xsd(level(1)), data(v), { mode: 'upsert' });
  assert.equal(forRows().length, 2);
  assert.deepEqual(await db.rows('SELECT * FROM L8'), [[8, 7, 2]]);
});

test('a large file pays its round trips for each round, and makes each work table once', async (t) => {
  const { tables, mapping, data } = family(100);
  const { db, forRows } = await watched(t, { discard: true, delayMs: 5 }, ...tables);
  const report = await loadOk(db, mapping, data(2000));
  assert.equal(report.tables.T100.inserted, 2000);
  const rounds = forRows().filter(({ sql }) => sql.startsWith('SAVE')).length;
  assert.ok(rounds > 1 && forRows().length <= 3 * rounds + 1, `${forRows().length} requests in ${rounds} rounds`);
  const created = forRows().flatMap(({ sql }) => sql.match(/CREATE TABLE \S+/g) ?? []);
  assert.deepEqual(created, [...new Set(created)]);
});

test('rows that may be rejected reuse their work tables too', async (t) => {
  const { db, forRows } = await watched(t, {}, ...TABLES);
  const report = await loadWithLimits(db, MAPPING, crates(40), { maxRejects: 1 }, { batchBytes: 4000 });
  assert.equal(report.status, 'loaded');
  assert.deepEqual(await joined(db), expected(40));
  const statements = forRows().flatMap(({ sql }) => sql.split(';\n'));
  const created = statements.filter((sql) => sql.startsWith('CREATE'));
  assert.deepEqual(created, [...new Set(created)]);
  assert.ok(statements.filter((sql) => sql.startsWith('DELETE')).length > created.length);
});

test('triggers and unchecked constraints meet a bulk load, in a small file too', async (t) => {
  const { db, forRows } = await watched(t, { moreFacts: { trigger: { Item: {} } } }, ...TABLES);
  const bulkLoads = () =>
    forRows().flatMap(({ sql }) => /^insert bulk \[dbo\]\.\[(\w+).*with (.*)/.exec(sql)?.slice(1) ?? []);
  await loadOk(db, MAPPING, crates(2));
  assert.deepEqual(bulkLoads(), ['Item', '(CHECK_CONSTRAINTS, FIRE_TRIGGERS, ROWS_PER_BATCH = 4)']);
  assert.deepEqual(await joined(db), expected(2));

  await db.run(...family(1).tables);
  const keyed = xsd(element('Head', '', attribute('Id'), element('T1', '', link('Id', 'T1', 'HeadId'))));
  await loadOk(db, keyed, '<Head Id="1"><T1/></Head>', { checkConstraints: false });
  assert.deepEqual(bulkLoads(), ['T1', '(ROWS_PER_BATCH = 1)']);
});

test("a default that calls a user's function is left to a bulk load, which needs no permission for it", async (t) => {
  const moreFacts = { column: { V: { definition: '([dbo].[usual]())' } } };
  const { db, forRows } = await watched(t, { moreFacts }, 'CREATE TABLE T (No int, V int DEFAULT 7)');
  await loadOk(db, xsd(element('T', '', attribute('No'), attribute('V'))), '<All><T No="1"/><T No="2" V="3"/></All>');
  assert.deepEqual(
    forRows().filter(({ sql }) => sql.includes('usual')),
    [],
  );
  assert.deepEqual((await db.rows('SELECT V FROM T')).flat(), [7, 3]);
});

onEachTarget('a default that a statement fills in', (fresh, dialect) => {
  const mapping = xsd(element('T', '', attribute('No'), attribute('V')));
  const data = '<All><T No="1" V="ab"/><T No="2"/></All>';
  // SQLite knows no lengths.
  for (const type of dialect === 'mssql' ? ['char(3)', 'nchar(3)'] : []) {
    test(`is stored in ${type} if it fits, and is never cut`, async (t) => {
      const db = await fresh(t, `CREATE TABLE T (No int, V ${type} NOT NULL DEFAULT 'x')`);
      await loadOk(db, mapping, data);
      assert.deepEqual(await db.rows('SELECT CAST(V AS nvarchar(9)) AS v FROM T WHERE No = 2'), [['x  ']]);
      await db.run('DROP TABLE T', `CREATE TABLE T (No int, V ${type} NOT NULL DEFAULT 'long')`);
      assert.equal((await loadWithLimits(db, mapping, data, {}, {})).status, 'failed');
      assert.deepEqual(await db.rows('SELECT No FROM T'), []);
    });
  }
});

test('a literal default is cast to a type that cuts nothing off it', async (t) => {
  const column = { B: { definition: '(0x010203)' }, N: { definition: '((1))' }, C: { definition: "('long')" } };
  const table = 'CREATE TABLE T (B binary(2) DEFAULT 0, N binary(2) DEFAULT 0, C char(3) DEFAULT 0)';
  const { db } = await watched(t, { moreFacts: { column } }, table);
  const session = await connect(db.target);
  const [{ columns }] = await session.describe([{ name: 'T' }]).finally(() => session.close());
  assert.deepEqual(
    columns.map(({ defaultSql }) => defaultSql),
    ['CAST((0x010203) AS varbinary(8000))', 'CAST(((1)) AS binary(2))', "CAST(('long') AS nvarchar(4000))"],
  );
});

test('a columnstore gets enough rows at a time to fill a rowgroup', async (t) => {
  const moreFacts = { columnstore: { T: {} } };
  const { db, forRows } = await watched(t, { discard: true, moreFacts }, 'CREATE TABLE T (No int, Name nvarchar(20))');
  const mapping = xsd(element('T', '', attribute('No'), attribute('Name')));
  await loadOk(db, mapping, `<All>${'<T No="1" Name="twenty letters or so"/>'.repeat(250_000)}</All>`);
  const sizes = forRows().flatMap(({ sql }) => Number(/ROWS_PER_BATCH = (\d+)/.exec(sql)?.[1]) || []);
  assert.ok(sizes.length > 1 && sizes.slice(0, -1).every((size) => size >= 102_400), String(sizes));
});

test('a refusal that ends the transaction still names its table and its lines', async (t) => {
  const db = await endpointDatabase({
    intercept({ sql = '' }) {
      const lineNumber = sql.split('\n').findIndex((line) => line.includes('INTO [dbo].[Box]')) + 1;
      if (lineNumber > 0) return { number: 245, message: 'Conversion failed.', lineNumber };
    },
  });
  t.after(() => db.drop());
  await db.run(...TABLES);
  const [{ table, line, message }] = errorsOf(await loadWithLimits(db, MAPPING, crates(3), {}, {}));
  assert.deepEqual([table, line], ['Box', 2]);
  assert.match(message, /between here and line 4: Conversion failed/);
});

test("keys that stand in for NEWSEQUENTIALID() rise in SQL Server's order", async (t) => {
  const moreFacts = { column: { Id: { definition: '(newsequentialid())' } } };
  const tables = [
    'CREATE TABLE Head (Id uniqueidentifier PRIMARY KEY, No int)',
    'CREATE TABLE T1 (HeadId uniqueidentifier, No int)',
  ];
  const { db } = await watched(t, { moreFacts }, ...tables);
  const { mapping, data } = family(1);
  await loadOk(db, mapping, data(200));
  const inOrder = 'SELECT T1.No FROM Head JOIN T1 ON HeadId = Id ORDER BY substr(Id, 25), substr(Id, 20, 4)';
  assert.deepEqual(
    (await db.rows(inOrder)).flat(),
    repeat(200, (n) => n),
  );
});

onEveryRoute('an upsert that asks ahead', (fresh) => {
  test('inserts a row again that a cascade has taken with replaced rows', async (t) => {
    const db = await fresh(
      t,
      'CREATE TABLE Trip (No int PRIMARY KEY)',
      'CREATE TABLE Leg (Id int IDENTITY(1,1) PRIMARY KEY, TripNo int REFERENCES Trip (No), Town varchar(9))',
      'CREATE TABLE Seat (Id int PRIMARY KEY, LegId int REFERENCES Leg (Id) ON DELETE CASCADE)',
      'CREATE TABLE Fare (No int PRIMARY KEY, SeatId int REFERENCES Seat (Id) ON DELETE CASCADE, Price int)',
    );
    const leg = element('Leg', '', link('No', 'Leg', 'TripNo'), attribute('Town'));
    const mapping = xsd(
      element('Trip', 'sql:key-fields="No"', attribute('No'), leg) +
        element('Fare', 'sql:key-fields="No"', attribute('No'), attribute('SeatId'), attribute('Price')),
    );
    await loadOk(db, mapping, '<All><Trip No="1"><Leg Town="Ayr"/></Trip></All>');
    await db.run('INSERT INTO Seat VALUES (3, 1)', 'INSERT INTO Fare VALUES (5, 3, 10)');
    await loadOk(db, mapping, '<All><Trip No="1"/><Fare No="5" Price="20"/></All>', { mode: 'upsert' });
    assert.deepEqual(await db.rows('SELECT No, SeatId, Price FROM Fare'), [[5, null, 20]]);
  });
});

test('an upsert finds a row that it has just inserted under a synonym', async (t) => {
  const moreFacts = { synonym: { Alias: { base_object_name: '[dbo].[T]' } } };
  const { db } = await watched(t, { moreFacts }, 'CREATE TABLE T (No int, V int)', 'CREATE TABLE Alias (No int)');
  const record = (name) => element(name, 'sql:key-fields="No"', attribute('No'), attribute('V'));
  const data = '<All><T No="1" V="7"/><Alias No="1" V="7"/></All>';
  await loadOk(db, xsd(record('T') + record('Alias')), data, { mode: 'upsert' });
  assert.deepEqual(await db.rows('SELECT * FROM T'), [[1, 7]]);
});
