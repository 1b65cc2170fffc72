import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { Readable, Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { test } from 'node:test';
import fc from 'fast-check';
import Debug from 'tedious/lib/debug.js';
import Message from 'tedious/lib/message.js';
import OutgoingMessageStream from 'tedious/lib/outgoing-message-stream.js';
import { BulkPackets } from '../../../dist/src/sql/mssql/bulk-packets.js';

const ROOM = 8;

/** tedious's stream of packets, into a wire that looks at each write only after a while, as a busy socket does. */
function connection(onWrite = () => {}) {
  const sent = [];
  const outgoing = new OutgoingMessageStream(new Debug(), { packetSize: 8 + ROOM });
  const write = (bytes, _, done) => {
    onWrite();
    setImmediate(() => done(void sent.push(Buffer.from(bytes))));
  };
  const wire = outgoing.pipe(new Writable({ write }));
  return {
    packets: new BulkPackets(outgoing, wire),
    send(type, payload) {
      const message = new Message({ type });
      outgoing.write(message);
      return {
        message,
        source: Readable.from(payload)
          .on('end', () => message.end())
          .on('data', (it) => message.write(it)),
      };
    },
    /** Resolves when the server could answer. */
    async idle({ message }) {
      await finished(message);
      while (outgoing.readableLength + wire.writableLength > 0) await new Promise(setImmediate);
    },
    bytes: () => Buffer.concat(sent),
  };
}

/** Hands out every piece in the same memory. */
function* overwriting(pieces) {
  const memory = new Uint8Array(300 * ROOM);
  for (const piece of pieces) {
    memory.fill(0xee).set(piece);
    yield memory.subarray(0, piece.length);
  }
}

test('bulk streams are cut into the packets that tedious makes of them', async () => {
  const sizes = [31 * ROOM, 32 * ROOM, 300 * ROOM];
  const long = fc.constantFrom(...sizes).map((length) => Uint8Array.from({ length }, (_, at) => at));
  const pieces = fc.array(fc.oneof(fc.uint8Array({ maxLength: 3 * ROOM, size: 'max' }), long), { maxLength: 5 });
  const property = fc.asyncProperty(fc.array(pieces, { minLength: 1, maxLength: 3 }), async (streams) => {
    const [own, tedious] = [connection(), connection()];
    for (const stream of streams) {
      await own.idle(own.send(7, own.packets.payloadFor(overwriting(stream))));
      await tedious.idle(tedious.send(7, stream));
      for (const it of [own, tedious]) await it.idle(it.send(1, [Buffer.from('next')]));
    }
    assert.deepEqual(own.bytes(), tedious.bytes());
  });
  await fc.assert(property, { seed: 1, numRuns: 200 });
});

test('a bulk stream that is cancelled on its way ends in a packet that has the server ignore it', async () => {
  let request;
  const cancel = () => {
    request.source.destroy();
    if (!request.message.ignore) Object.assign(request.message, { ignore: true }).end();
  };
  const own = connection(cancel);
  await own.idle((request = own.send(7, own.packets.payloadFor([new Uint8Array(300 * ROOM).fill(1)]))));
  const whole = Array.from({ length: 32 }, (_, at) => [7, 0, 0, 16, 0, 0, at + 1, 0, ...Array(ROOM).fill(1)]);
  assert.deepEqual([...own.bytes()], [...whole.flat(), 7, 3, 0, 8, 0, 0, 33, 0]);
});

test('a bulk stream that tedious refuses to send leaves the next message as it is', async () => {
  const [own, tedious] = [connection(), connection()];
  own.packets.payloadFor([Buffer.from('rows')]);
  for (const it of [own, tedious]) await it.idle(it.send(1, [Buffer.from('next')]));
  assert.deepEqual(own.bytes(), tedious.bytes());
});

test('tedious is loaded without @azure/identity, which others then get whole', () => {
  const script = `
    await import(${JSON.stringify(new URL('../../../dist/src/sql/mssql/tedious-package.js', import.meta.url))});
    const require = (await import('node:module')).createRequire(${JSON.stringify(import.meta.url)});
    const isLoaded = Object.keys(require.cache).some((path) => path.includes('msal'));
    console.log(isLoaded, Object.keys(require('@azure/identity')).includes('ManagedIdentityCredential'));`;
  const output = execFileSync(process.execPath, ['--input-type=module', '--eval', script], { encoding: 'utf8' });
  assert.equal(output.trim(), 'false true');
});
