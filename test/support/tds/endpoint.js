import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { openDatabase } from '../../../dist/src/sql/sqlite/driver.js';
import { asServerError } from './batch-run.js';
import { checkBulk } from './bulk-check.js';
import { describeAll } from './catalogue.js';
import { onMessage, send } from './packets.js';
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
const LOGIN_PACKET_BYTES = 4096;
const RESET_CONNECTION = 0x08;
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
  // A server has its catalogue at hand, so the benchmark should not wait for this one to be worked out.
  const described = discard
    ? await describeAll(async (sql, { name } = {}) =>
        file.prepare(sql.replaceAll('@name', '?')).all(Array.from(sql.matchAll('@name'), () => name)),
      )
    : undefined;
  const stats = { roundTrips: 0, logins: 0 };
  const locks = new Map();
  const sockets = new Set();
  const server = createServer({ noDelay: true }, async (socket) => {
    const session = new ServerSession(sqlitePath, locks, { discard, moreFacts, refuse, described });
    sockets.add(socket);
    socket.on('error', () => {});
    socket.on('close', () => {
      sockets.delete(socket);
      session.close();
    });
    const wire = { agreedPacketBytes: LOGIN_PACKET_BYTES, checkedRows: discard ? ROWS_CHECKED_OF_DISCARDED : Infinity };
    const serve = async (type, bytes, packetSizes, statuses) => {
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
    const keptPackets = (type) =>
      discard && KINDS[type] === 'bulk' && !wire.lastStatement.startsWith('insert bulk #')
        ? PACKETS_KEPT_OF_DISCARDED
        : Infinity;
    onMessage(socket, keptPackets, (...message) => (queue = queue.then(() => serve(...message))));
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
