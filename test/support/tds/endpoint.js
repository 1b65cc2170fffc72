import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { openDatabase } from '../../../dist/src/sql/sqlite/driver.js';
import { asServerError } from './batch-run.js';
import { checkBulk } from './bulk-check.js';
import { readBatch, readCall, readEntraToken, readLogin } from './requests.js';
import { ServerSession } from './server-session.js';
import * as tokens from './tokens.js';

const KINDS = { 1: 'batch', 3: 'call', 6: 'cancel', 7: 'bulk', 8: 'token', 16: 'login', 18: 'prelogin' };
const READERS = {
  batch: readBatch,
  call: readCall,
  login: readLogin,
  token: (bytes) => ({ token: readEntraToken(bytes) }),
};
const [HEADER_BYTES, REPLY_BYTES, LOGIN_PACKET_BYTES] = [8, 4088, 4096];
const [LAST_PACKET, RESET_CONNECTION] = [0x01, 0x08];
/** With `discard`, only so many rows of each bulk load are checked, since the benchmark would wait for the rest. */
const ROWS_CHECKED_OF_DISCARDED = 20;
const PACKETS_KEPT_OF_DISCARDED = 16;

/**
 * A loopback TDS server over a SQLite file. With `discard`, bulk rows are only counted. Like SQL Server, it refuses a
 * malformed bulk load, and drops a connection that sends a larger packet than has been agreed, or asks for a reset
 * in any packet but the first.
 *
 * `intercept` sees each request first. It may return an error as `{ number, message, severity }` or a list of them,
 * a whole reply as a Buffer, or 'cut-before' or 'cut-after' to drop the connection.
 * `refuse` sees each statement inside a request, with its variables, and may return an error for that one alone.
 * `moreFacts` adds to the catalogue what SQLite cannot say: see catalogue.js.
 */
export async function startTdsEndpoint({
  sqlitePath,
  discard = false,
  delayMs = 0,
  intercept = () => {},
  refuse,
  moreFacts,
}) {
  const file = openDatabase(sqlitePath);
  file.exec('PRAGMA journal_mode = WAL');
  const stats = { roundTrips: 0, logins: 0 };
  const locks = new Map();
  const sockets = new Set();
  const server = createServer({ noDelay: true }, async (socket) => {
    const session = new ServerSession(sqlitePath, locks, { discard, moreFacts, refuse });
    sockets.add(socket);
    socket.on('error', () => {});
    socket.on('close', () => {
      sockets.delete(socket);
      session.close();
    });
    const wire = { agreedPacketBytes: LOGIN_PACKET_BYTES, checkedRows: discard ? ROWS_CHECKED_OF_DISCARDED : Infinity };
    const serve = async (type, payloads, statuses) => {
      const packetSizes = payloads.map(({ length }) => HEADER_BYTES + length);
      const isUnread = discard && KINDS[type] === 'bulk' && !wire.lastStatement.startsWith('insert bulk #');
      const bytes = Buffer.concat(isUnread ? payloads.slice(0, PACKETS_KEPT_OF_DISCARDED) : payloads);
      if (packetSizes.some((size) => size > wire.agreedPacketBytes)) return socket.destroy();
      if (statuses.slice(1).some((status) => status & RESET_CONNECTION)) return socket.destroy();
      stats.roundTrips++;
      if (KINDS[type] === 'login') stats.logins++;
      const isReset = Boolean(statuses[0] & RESET_CONNECTION);
      const request = { kind: KINDS[type], bytes, packetSizes, statuses, isReset, ...READERS[KINDS[type]]?.(bytes) };
      const fault = await intercept(request);
      if (fault === 'cut-before') return socket.destroy();
      if (socket.destroyed) return;
      if (isReset) session.reset();
      const reply = scriptedReply(fault) ?? (await answer(session, wire, request).catch(asRefusal));
      if (delayMs > 0) await sleep(delayMs);
      if (fault === 'cut-after') socket.destroy();
      else send(socket, isReset ? Buffer.concat([tokens.RESET_DONE, reply]) : reply);
    };
    let queue = Promise.resolve();
    onMessage(socket, (...message) => (queue = queue.then(() => serve(...message))));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const dropSessions = () => Promise.all([...sockets].map((socket) => once(socket.destroy(), 'close')));
  return {
    port,
    connectionString: `Server=127.0.0.1,${port};User ID=tester;Password=unchecked;Encrypt=false`,
    stats,
    locks,
    openSessions: () => sockets.size,
    dropSessions,
    async stop() {
      server.close();
      await dropSessions();
      file.close();
    },
  };
}

function scriptedReply(fault) {
  if (Buffer.isBuffer(fault)) return fault;
  return fault?.number || Array.isArray(fault) ? tokens.refusal(...[fault].flat()) : undefined;
}

async function answer(session, wire, { kind, bytes, sql, parameters, packetSize, isEntra }) {
  const ended = (...parts) => Buffer.concat([...parts, tokens.done()]);
  const acceptLogin = () => tokens.loginAccepted((wire.agreedPacketBytes = wire.askedPacketBytes));
  switch (kind) {
    case 'prelogin':
      return tokens.PRELOGIN;
    case 'login':
      wire.askedPacketBytes = packetSize;
      return isEntra ? tokens.entraChallenge() : ended(acceptLogin());
    case 'token':
      return ended(acceptLogin(), tokens.ENTRA_ACCEPTED);
    case 'cancel':
      return tokens.done(tokens.CANCELLED);
    case 'bulk':
      checkBulk(wire.lastStatement, bytes, wire.checkedRows);
      await session.bulkLoad(bytes);
      return ended();
    default: {
      wire.lastStatement = sql;
      const { sets, errors } = await session.execute(sql, parameters);
      return Buffer.concat([
        ...sets.map(tokens.resultSet),
        errors.length > 0 ? tokens.refusal(...errors) : tokens.done(),
      ]);
    }
  }
}

const asRefusal = (error) => tokens.refusal(asServerError(error));

function onMessage(socket, handle) {
  let pending = Buffer.alloc(0);
  let [payloads, statuses] = [[], []];
  const lacking = () => (pending.length < HEADER_BYTES ? HEADER_BYTES : pending.readUInt16BE(2)) - pending.length;
  const takePacket = (packet) => {
    const [type, status] = packet;
    payloads.push(packet.subarray(HEADER_BYTES));
    statuses.push(status);
    if (!(status & LAST_PACKET)) return;
    handle(type, payloads, statuses);
    [payloads, statuses] = [[], []];
  };
  socket.on('data', (chunk) => {
    // Only a packet that spans chunks is copied.
    while (chunk.length > 0) {
      const isWhole = pending.length === 0 && chunk.length >= HEADER_BYTES;
      const part = chunk.subarray(0, isWhole ? chunk.readUInt16BE(2) : lacking());
      pending = pending.length > 0 ? Buffer.concat([pending, part]) : part;
      chunk = chunk.subarray(part.length);
      if (lacking() > 0) continue;
      takePacket(pending);
      pending = Buffer.alloc(0);
    }
  });
}

function send(socket, reply) {
  const packets = [];
  for (let at = 0; at < reply.length; at += REPLY_BYTES) {
    const payload = reply.subarray(at, at + REPLY_BYTES);
    const header = Buffer.of(4, Number(at + REPLY_BYTES >= reply.length), 0, 0, 0, 0, 1, 0);
    header.writeUInt16BE(HEADER_BYTES + payload.length, 2);
    packets.push(header, payload);
  }
  socket.write(Buffer.concat(packets));
}
