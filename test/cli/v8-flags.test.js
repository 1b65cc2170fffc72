import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { test } from 'node:test';

const FLAGS = new URL('../../dist/src/cli/v8-flags.js', import.meta.url);

/** Gives the bytes of the space for new objects, after work in which the latest `kept` of them are alive. */
function afterWork(node, { isTuned, kept = 5000 }) {
  const script = `
    import { getHeapSpaceStatistics } from 'node:v8';
    import { tuneV8 } from ${JSON.stringify(FLAGS)};
    const recent = new Array(${kept});
    for (let count = 0; count < 6e6; count++) {
      recent[count % recent.length] = { count, list: [count] };
      if (${isTuned} && count % ${kept * 2} === 0) tuneV8({ bytes: count });
    }
    console.log(getHeapSpaceStatistics().find((it) => it.space_name === 'new_space').space_size);`;
  const { stdout, stderr } = spawnSync(node, ['--input-type=module', '--eval', script], { encoding: 'utf8' });
  return { youngBytes: Number(stdout), stderr };
}

// The Node that npm itself runs on may be older than that of the tests.
for (const [name, node] of [
  ['the tests', process.execPath],
  ['npm', process.env.npm_node_execpath ?? process.execPath],
]) {
  test(`the Node of ${name} knows every flag, and keeps the space for new objects small`, () => {
    const [tuned, untouched] = [true, false].map((isTuned) => afterWork(node, { isTuned }));
    assert.equal(tuned.stderr, '');
    assert.ok(tuned.youngBytes > 0 && tuned.youngBytes * 2 <= untouched.youngBytes, JSON.stringify([tuned, untouched]));
  });
}

test('the space for new objects grows all the same where they outlive it', () => {
  const [tuned, untouched] = [true, false].map((isTuned) => afterWork(process.execPath, { isTuned, kept: 200_000 }));
  assert.equal(tuned.youngBytes, untouched.youngBytes);
});
