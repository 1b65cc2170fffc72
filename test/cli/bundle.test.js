import assert from 'node:assert/strict';
import { isAscii } from 'node:buffer';
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { test } from 'node:test';
import { Bundle } from '../../dist/src/cli/bundle.js';
import { folderWith } from '../support/files.js';

const BUNDLE = new URL('../../dist/src/cli/bundle.js', import.meta.url);
const CHUNKS = {
  'main.cjs': `
    exports.answer = () => require('./other.cjs').word + require('node:path').extname('a.b');
    exports.seldom = () => 'seldom called';`,
  'other.cjs': "exports.word = 'one';",
};

/** Runs the chunks in a new process. */
function answerFrom(folder, { isThorough = false, calls = 'answer' } = {}) {
  const script = `
    const bundle = new (await import(${JSON.stringify(BUNDLE)})).Bundle(${JSON.stringify(folder)});
    console.log(bundle.require('main.cjs').${calls}());
    bundle.saveCode(${isThorough});`;
  return execFileSync(process.execPath, ['--input-type=module', '--eval', script], { encoding: 'utf8' }).trim();
}

const savedIn = (folder) => readdirSync(join(folder, 'cache')).map((name) => join(folder, 'cache', name));

test('the code of each chunk is saved once, and used from then on', () => {
  const folder = folderWith(CHUNKS);
  assert.equal(answerFrom(folder), 'one.b');
  const files = () => savedIn(folder).map((path) => statSync(path).ino);
  const first = files();
  assert.equal(first.length, 2);
  assert.equal(answerFrom(folder), 'one.b');
  assert.deepEqual(files(), first);
});

test('a thorough run adds what it has called to the code, once for each set of chunks', () => {
  const folder = folderWith(CHUNKS);
  const mainCode = () => readFileSync(savedIn(folder)[0], 'latin1');
  const inode = () => statSync(savedIn(folder)[0]).ino;
  answerFrom(folder);
  answerFrom(folder, { calls: 'seldom' });
  assert.doesNotMatch(mainCode(), /seldom called/);
  answerFrom(folder, { calls: 'seldom', isThorough: true });
  assert.match(mainCode(), /seldom called/);

  const before = inode();
  answerFrom(folder, { isThorough: true });
  const after = inode();
  assert.notEqual(after, before);
  assert.match(mainCode(), /seldom called/);
  assert.equal(answerFrom(folder, { isThorough: true }), 'one.b');
  assert.equal(inode(), after);
});

test('code that was saved for another text of the same length is not run', () => {
  const folder = folderWith(CHUNKS);
  answerFrom(folder);
  writeFileSync(join(folder, 'other.cjs'), "exports.word = 'two';");
  assert.equal(answerFrom(folder), 'two.b');
});

test('saved code that is damaged or cut short is not run', () => {
  const folder = folderWith(CHUNKS);
  answerFrom(folder);
  const [main, other] = savedIn(folder);
  writeFileSync(main, 'x');
  writeFileSync(other, readFileSync(other, 'latin1').replace('one', 'bad'), 'latin1');
  assert.match(readFileSync(other, 'latin1'), /bad/);
  assert.equal(answerFrom(folder), 'one.b');
});

test('a folder that cannot take the code costs nothing but time', () => {
  assert.equal(answerFrom(folderWith({ ...CHUNKS, cache: 'a file in its place' })), 'one.b');
  const wants = (files) => {
    const bundle = new Bundle(folderWith(files));
    bundle.require('other.cjs');
    return bundle.wantsThoroughCode;
  };
  assert.deepEqual([wants(CHUNKS), wants({ ...CHUNKS, cache: 'a file in its place' })], [true, false]);
});

test("every chunk of the command loads, and the bundled packages' licences go with them", () => {
  const chunks = readdirSync('dist/command').filter((name) => name.endsWith('.cjs') && name !== 'run.cjs');
  const require = createRequire(import.meta.url);
  assert.ok(chunks.length > 10);
  // The bundle reads them as Latin-1.
  for (const name of [...chunks, 'run.cjs']) assert.ok(isAscii(readFileSync(`dist/command/${name}`)), name);
  for (const name of chunks) assert.equal(typeof require(`../../dist/command/${name}`), 'object', name);
  assert.match(readFileSync('dist/command/LICENSES.txt', 'utf8'), /^tedious \S+ \(MIT\)\n\n.*Copyright/ms);
});
