import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import { load as loadData } from '../../../dist/src/index.js';
import { contents, document, MAPPING, PARENTS, TABLES } from '../../faults/feed.js';
import { sqliteDatabase } from '../../support/databases.js';
import { fileWith } from '../../support/files.js';
import { errorsOf, loadText } from '../../support/loading.js';
import { startTdsEndpoint } from '../../support/tds/endpoint.js';

async function server(t, intercept) {
  const db = sqliteDatabase();
  await db.run(...TABLES);
  const endpoint = await startTdsEndpoint({ sqlitePath: db.path, intercept });
  t.after(() => endpoint.stop());
  return {
    port: endpoint.port,
    target: endpoint.connectionString,
    load: (options) => loadText({ target: endpoint.connectionString }, MAPPING, document(), options),
    rowCount: async () => (await contents(db)).length,
  };
}

/** Strikes the first request that `matches`. */
function firstTime(matches, fault) {
  let hasStruck = false;
  return (request) => (!hasStruck && (hasStruck = matches(request)) ? fault : undefined);
}

const hasRows = ({ sql = '' }) => /INSERT INTO \S*Child/.test(sql);
const isKind = (kind) => (request) => (kind === 'rows' ? hasRows(request) : request.kind === kind);

test('an Entra login sends the token of its credential', async (t) => {
  const tokens = [];
  const { port, load } = await server(t, ({ token }) => void (token && tokens.push(token)));
  const report = await load({
    to: `Server=127.0.0.1,${port};Authentication=Active Directory Managed Identity;Encrypt=false`,
    credential: { getToken: async () => ({ token: 'made-up', expiresOnTimestamp: Infinity }) },
  });
  assert.deepEqual([report.status, tokens], ['loaded', ['made-up']]);
});

for (const [number, kind] of [
  [40613, 'login'],
  [1205, 'rows'],
]) {
  test(`error ${number} during ${kind} is retried`, async (t) => {
    const { load, rowCount } = await server(t, firstTime(isKind(kind), { number, message: 'Not now' }));
    const retries = [];
    const { status } = await load({ onRetry: ({ code }) => retries.push(code) });
    assert.deepEqual([status, retries, await rowCount()], ['loaded', ['database-busy'], PARENTS * 2]);
  });
}

for (const [number, kind, code, remedy] of [
  [18456, 'login', 'database-login', /CREATE USER/],
  [40615, 'login', 'database-firewall', /firewall rule/],
  [229, 'rows', 'database-permission', /GRANT/],
]) {
  test(`error ${number} is not retried, and says what to change`, async (t) => {
    const { load } = await server(t, firstTime(isKind(kind), { number, message: 'No' }));
    const [error] = errorsOf(await load());
    assert.equal(error.code, code);
    assert.match(error.message, remedy);
  });
}

function atCommitOfRows(fault) {
  let isAfterRows = false;
  return firstTime((request) => (isAfterRows ||= hasRows(request)) && request.sql.includes('COMMIT'), fault);
}

test("a deadlock in the commit's request leaves no doubt: a file is tried again, and a stream may be sent again", async (t) => {
  const deadlock = { number: 1205, message: 'Chosen as the victim' };
  const file = await server(t, atCommitOfRows(deadlock));
  assert.deepEqual([(await file.load()).status, await file.rowCount()], ['loaded', PARENTS * 2]);

  const stream = await server(t, atCommitOfRows(deadlock));
  const report = await loadData(fileWith('schema.xsd', MAPPING), Readable.from([document()]), {
    to: stream.target,
    ledger: true,
  });
  assert.deepEqual([errorsOf(report)[0].code, await stream.rowCount()], ['database-busy', 0]);
});

for (const fault of ['cut-before', 'cut-after']) {
  test(`the ledger settles a commit that is ${fault}`, async (t) => {
    const { load, rowCount } = await server(t, atCommitOfRows(fault));
    assert.deepEqual([(await load({ ledger: true })).status, await rowCount()], ['loaded', PARENTS * 2]);
  });

  test(`without a ledger, a commit that is ${fault} is not repeated`, async (t) => {
    const { load, rowCount } = await server(t, atCommitOfRows(fault));
    assert.equal(errorsOf(await load())[0].code, 'commit-unknown');
    assert.equal(await rowCount(), fault === 'cut-after' ? PARENTS * 2 : 0);
  });
}

test('cancelling rolls back, and releases the file for the next load', async (t) => {
  const controller = new AbortController();
  const { load, rowCount } = await server(t, (request) => void (hasRows(request) && controller.abort()));
  const settings = { ledger: true, source: 'a.xml' };
  assert.equal(errorsOf(await load({ ...settings, signal: controller.signal }))[0].code, 'cancelled');
  assert.equal(await rowCount(), 0);
  assert.equal((await load(settings)).status, 'loaded');
});

test('maxConcurrentLoads bounds the loads that write at once', async (t) => {
  const events = [];
  const { load, rowCount } = await server(
    t,
    ({ sql = '' }) => void events.push(...(sql.match(/(BEGIN|COMMIT)(?= TRAN)/) ?? []).slice(1)),
  );
  await load({ ledger: true });
  events.length = 0;
  await Promise.all([1, 2, 3].map(() => load({ ledger: true, maxConcurrentLoads: 1 })));
  assert.match(events.join(''), /^(BEGINCOMMIT){3,}$/);
  assert.equal(await rowCount(), PARENTS * 8);
});
