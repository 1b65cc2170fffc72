import assert from 'node:assert/strict';
import { test } from 'node:test';
import { deserialize, serialize } from 'node:v8';
import fc from 'fast-check';
import { ListPacker, ListUnpacker } from '../../dist/src/basics/packed-list.js';

const value = fc.oneof(
  fc.constantFrom(undefined, null, -0, 2 ** 28, 2 ** 28 - 1, -(2 ** 28), 1 - 2 ** 28, 2 ** 40, '', '\ud83d'),
  fc.constantFrom(65_536, 65_537).map((length) => 'x'.repeat(length)),
  fc.integer(),
  fc.double(),
  fc.string({ unit: 'grapheme' }),
  fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  fc.record({ file: fc.string() }, { noNullPrototype: true }),
);

test('a packed list comes back from v8.serialize with the same values', () => {
  const list = new ListPacker();
  const property = fc.property(fc.array(value), fc.constantFrom(1, 50), (some, times) => {
    const values = Array(times).fill(some).flat();
    for (const it of values) list.push(it);
    const copy = new ListUnpacker(deserialize(serialize(list.take())));
    assert.deepEqual(
      values.map(() => copy.next()),
      values,
    );
    assert.ok(copy.isAtEnd);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
