// npm run bench [-- <section>...]. Sections: speed, shapes, snapshot, network, small, peer, blob, start, stream.
// The default is all but stream.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BlobServiceClient } from '@azure/storage-blob';
import { startAzurite } from '../scripts/azurite.js';
import { sqliteDatabase, sqlServerDatabase } from '../test/support/databases.js';
import { fileWith, folderWith } from '../test/support/files.js';
import { CLI } from '../test/support/loading.js';
import { startTdsEndpoint } from '../test/support/tds/endpoint.js';
import { wideMapping } from '../test/support/wide-mapping.js';
import { inTurns, measure } from './measure.js';
import { peer } from './peer.js';
import { catalogue, generate, MAIN_MEGABYTES, SHAPES, writeData } from './shapes.js';
import { small } from './small.js';
import { heading, mebibytes, memory, ratio, ratioWithRange, row, seconds } from './table.js';

const RUNS = 5;
const FEW_RUNS = 3;
/** A run of a second or less is the most disturbed by other work on the machine. */
const MANY_RUNS = 11;
const DATA = join(folderWith(), 'data.xml');
const BASELINE = fileURLToPath(new URL('baseline.js', import.meta.url));

/** Runs `use` with the shape's empty tables in SQLite or, given `tds` settings, behind the discarding TDS endpoint. */
async function withTarget(shape, tds, use) {
  const db = sqliteDatabase();
  const mapping = fileWith('schema.xsd', shape.mapping);
  if (shape.tables) await db.run(...shape.tables);
  else await measure([CLI, 'load', mapping, mapping, '--to', db.target, '--schema-gen', '--no-bulk-load']);
  const sqlitePath = db.path;
  const endpoint = tds && (await startTdsEndpoint({ sqlitePath, discard: true, ...tds }));
  try {
    return { ...(await use(endpoint?.connectionString ?? db.target, mapping)), roundTrips: endpoint?.stats.roundTrips };
  } finally {
    await endpoint?.stop();
    writeFileSync(sqlitePath, '');
  }
}

const load = (shape, data, tds, flags = [], input) =>
  withTarget(shape, tds, (target, mapping) =>
    measure([CLI, 'load', mapping, data, '--to', target, '--json', ...flags], { input }),
  );

const baseline = (data) => () => measure([BASELINE, data]);
const onEachTarget = (shape, data) => [
  () => load(shape, data, undefined, ['--dry-run']),
  () => load(shape, data, {}),
  () => load(shape, data),
];

const SECTIONS = {
  async speed() {
    const [given, generated] = [SHAPES.customers, SHAPES['generated keys']];
    const keyless = join(folderWith(), 'keyless.xml');
    // The same rows, with their keys and without.
    const customers = writeData(DATA, given, MAIN_MEGABYTES);
    writeData(keyless, generated, Infinity, customers);
    const cases = [baseline(DATA), ...onEachTarget(given, DATA), ...onEachTarget(generated, keyless).slice(1)];
    const [base, dry, tds, sqlite, ...numbered] = await inTurns(cases, RUNS);
    heading(`customers, ${MAIN_MEGABYTES} MB, ${customers * 16} rows`, 'Time', 'Ratio (range)', 'Memory');
    const compared = (name, results, yardstick) =>
      row(name, seconds(results), yardstick ? ratioWithRange(yardstick, results) : '', memory(results));
    compared('Baseline', base);
    compared('Dry run', dry, base);
    compared('TDS', tds, base);
    compared('SQLite', sqlite, base);
    compared('Generated keys against given ones, TDS', numbered[0], tds);
    compared('Generated keys against given ones, SQLite', numbered[1], sqlite);
  },

  async shapes() {
    heading('Ratio and MiB at 50 MB; at 500 MB', 'Dry run', 'TDS', 'SQLite');
    for (const [name, shape] of Object.entries(SHAPES)) {
      if (!name.includes(process.env.XMLBULK_BENCH_SHAPE ?? '')) continue;
      writeData(DATA, shape, 50);
      const [base, ...small] = await inTurns([baseline(DATA), ...onEachTarget(shape, DATA)], MANY_RUNS);
      writeData(DATA, shape, 500);
      const [largeBase, ...large] = await inTurns([baseline(DATA), ...onEachTarget(shape, DATA)], 1);
      const figures = (bases, results) => `${ratio(bases, results)}, ${mebibytes(results)}`;
      row(name, ...small.map((it, at) => `${figures(base, it)}; ${figures(largeBase, large[at])}`));
    }
  },

  async snapshot() {
    const [stored, sent] = [catalogue(0), catalogue(1)];
    const [mapping, earlier] = [fileWith('schema.xsd', sent.mapping), join(folderWith(), 'earlier.xml')];
    writeData(earlier, stored, Infinity, 1_000_000);
    writeData(DATA, sent, Infinity, 1_000_000);
    const inMode = (open, mode) => async () => {
      const db = await open();
      try {
        await db.run(...sent.tables);
        await measure([CLI, 'load', mapping, earlier, '--to', db.target]);
        return await measure([CLI, 'load', mapping, DATA, '--to', db.target, '--mode', mode]);
      } finally {
        await db.drop();
      }
    };
    heading('A million rows over a million', 'Upsert', 'Snapshot', 'Its time over the upsert’s');
    const [name, open] = process.env.XMLBULK_TEST_SQLSERVER
      ? ['Server', sqlServerDatabase]
      : ['SQLite', sqliteDatabase];
    const [upsert, snapshot] = await inTurns([inMode(open, 'upsert'), inMode(open, 'snapshot')], FEW_RUNS);
    row(name, ...[upsert, snapshot].map((it) => `${seconds(it)}, ${memory(it)}`), ratio(snapshot, upsert));
  },

  async network() {
    heading('70 MB through TDS', 'Next door', 'With 20 ms added to each round trip', 'Its time over the other’s');
    const figures = (results) => `${seconds(results)}, ${results[0].roundTrips} round trips, ${memory(results)}`;
    for (const name of ['customers', 'generated keys', '200 tables']) {
      writeData(DATA, SHAPES[name], 70);
      const cases = [0, 20].map((delayMs) => () => load(SHAPES[name], DATA, { delayMs }));
      const [near, far] = await inTurns(cases, FEW_RUNS);
      row(name, figures(near), figures(far), ratio(far, near));
    }
  },

  small,
  peer,

  async blob() {
    heading('From a blob, 200 ms a round trip', 'Time', 'Memory');
    const azurite = await startAzurite();
    const service = BlobServiceClient.fromConnectionString(azurite.connectionString);
    const blob = async (container, name) => {
      await service.getContainerClient(container).createIfNotExists();
      return service.getContainerClient(container).getBlockBlobClient(name);
    };
    await (await blob('mappings', 'default/mapping.xsd')).uploadData(Buffer.from(SHAPES.customers.mapping));
    for (const megabytes of [50, 500]) {
      writeData(DATA, SHAPES.customers, megabytes);
      await (await blob('inbox', `${megabytes}.xml`)).uploadFile(DATA, { maxSingleShotSize: 0 });
      const result = await withTarget(SHAPES.customers, { delayMs: 200 }, (target) =>
        measure([CLI, 'ingest', `${megabytes}.xml`], {
          env: { XMLBULK_STORAGE: azurite.connectionString, XMLBULK_DATABASE: target },
        }),
      );
      row(`customers, ${megabytes} MB`, seconds([result]), memory([result]));
    }
    await azurite.stop();
  },

  async start() {
    heading('Whole process', 'Time');
    const entry = JSON.stringify(new URL('../dist/functions/index.js', import.meta.url).href);
    const [imported, compiled] = await inTurns(
      [
        () => measure(['--eval', `console.warn = () => {}; import(${entry})`]),
        () => measure([CLI, 'plan', fileWith('schema.xsd', wideMapping(600))]),
      ],
      RUNS,
    );
    row("Import of the function's entry point", seconds(imported));
    row('Compiling 600 tables', seconds(compiled));
  },

  async stream() {
    heading('From standard input, through TDS', 'Time', 'Memory');
    const result = await load(SHAPES.customers, '-', {}, [], generate(SHAPES.customers, 5000));
    row('customers, 5 GB', seconds([result]), memory([result]));
  },
};

const wanted =
  process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SECTIONS).filter((name) => name !== 'stream');
for (const name of wanted) {
  if (!Object.hasOwn(SECTIONS, name))
    throw new Error(`There is no section "${name}". There are: ${Object.keys(SECTIONS).join(', ')}.`);
  await SECTIONS[name]();
}
