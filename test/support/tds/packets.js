// Messages as packets on a socket, after [MS-TDS] 2.2.3.
import { freeNow } from '../../../dist/src/basics/free-now.js';

const [HEADER_BYTES, REPLY_BYTES] = [8, 4088];
const LAST_PACKET = 0x01;

/** A message's bytes are those of its first `keptPackets(type)` packets. */
export function onMessage(socket, keptPackets, handle) {
  const header = Buffer.alloc(HEADER_BYTES);
  let [payloads, sizes, statuses] = [[], [], []];
  /** Of the current packet. */
  let received = 0;
  socket.on('data', (chunk) => {
    for (let at = 0; at < chunk.length;) {
      const isInHeader = received < HEADER_BYTES;
      const end = Math.min(chunk.length, at + (isInHeader ? HEADER_BYTES : header.readUInt16BE(2)) - received);
      if (isInHeader) chunk.copy(header, received, at, end);
      else if (sizes.length < keptPackets(header[0])) payloads.push(Buffer.from(chunk.subarray(at, end)));
      received += end - at;
      at = end;
      if (received < Math.max(HEADER_BYTES, header.readUInt16BE(2))) continue;
      sizes.push(received);
      statuses.push(header[1]);
      received = 0;
      if (!(header[1] & LAST_PACKET)) continue;
      handle(header[0], Buffer.concat(payloads), sizes, statuses);
      [payloads, sizes, statuses] = [[], [], []];
    }
    freeNow(chunk);
  });
}

export function send(socket, reply) {
  const packets = [];
  for (let at = 0; at < reply.length; at += REPLY_BYTES) {
    const payload = reply.subarray(at, at + REPLY_BYTES);
    const header = Buffer.of(4, Number(at + REPLY_BYTES >= reply.length), 0, 0, 0, 0, 1, 0);
    header.writeUInt16BE(HEADER_BYTES + payload.length, 2);
    packets.push(header, payload);
  }
  socket.write(Buffer.concat(packets));
}
