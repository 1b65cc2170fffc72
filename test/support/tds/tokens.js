// What a server sends, after [MS-TDS] 2.2.6.5 and 2.2.7.
const utf16 = (text) => Buffer.from(text, 'utf16le');
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const join = (...parts) => Buffer.concat(parts);
const shortText = (text) => join(Buffer.of(text.length), utf16(text));
const token = (type, ...parts) => join(Buffer.of(type), integer(join(...parts).length, 2), ...parts);

function integer(value, size) {
  const bytes = Buffer.alloc(size);
  bytes.writeUIntLE(value, 0, Math.min(size, 6));
  return bytes;
}

export const [MORE, FAILED, CANCELLED] = [0x01, 0x02, 0x20];
export const done = (status = 0) => join(Buffer.of(0xfd), integer(status, 2), Buffer.alloc(10));

/** A version, and no support for encryption. */
export const PRELOGIN = hex('00 000b 0006 01 0011 0001 ff 100000000000 02');
export const ENTRA_ACCEPTED = hex('ae 02 00000000 ff');
export const RESET_DONE = hex('e3 0300 12 00 00');

export const loginAccepted = (packetSize) =>
  join(
    token(0xe3, hex('07 05 0904d00034 00')),
    token(0xad, hex('01 74000004'), shortText('endpoint'), hex('10000000')),
    token(0xe3, Buffer.of(4), shortText(String(packetSize)), shortText('4096')),
  );

export function entraChallenge() {
  const [authority, resource] = [utf16('https://login.invalid/'), utf16('https://database.invalid/')];
  const option = (id, data, offset) => join(Buffer.of(id), integer(data.length, 4), integer(offset, 4));
  const options = join(integer(2, 4), option(1, authority, 22), option(2, resource, 22 + authority.length));
  const body = join(options, authority, resource);
  return join(Buffer.of(0xee), integer(body.length, 4), body, done());
}

/** Sends the client to log in elsewhere. */
export function redirection({ host, port }) {
  const route = join(Buffer.of(0), integer(port, 2), integer(host.length, 2), utf16(host));
  return token(0xe3, Buffer.of(20), integer(route.length, 2), route, integer(0, 2));
}

const error = ({ number, message, severity = 16, lineNumber = 0 }) =>
  token(
    0xaa,
    integer(number, 4),
    Buffer.of(1, severity),
    integer(message.length, 2),
    utf16(message),
    Buffer.alloc(2),
    integer(lineNumber, 4),
  );

export const refusal = (...errors) => join(...errors.map(error), done(FAILED));

/** Each column has a `name`, its TYPE_INFO in hexadecimal as `type`, and perhaps `flags`. */
export const columnMetadata = (columns) =>
  join(
    Buffer.of(0x81),
    integer(columns.length, 2),
    ...columns.map(({ name, type, flags = 1 }) => join(integer(0, 4), integer(flags, 2), hex(type), shortText(name))),
  );

/** Each column is a float, a varbinary(max) or an nvarchar(max), according to its values. */
export function resultSet(rows) {
  if (rows.length === 0) return Buffer.alloc(0);
  const columns = [...new Set(rows.flatMap(Object.keys))].map((name) => {
    const sample = rows.find((row) => (row[name] ?? null) !== null)?.[name];
    const isNumber = typeof sample === 'number' || typeof sample === 'boolean';
    return { name, isNumber, type: isNumber ? '6d08' : sample instanceof Uint8Array ? 'a5ffff' : 'e7ffff0904d00034' };
  });
  const cell = (value, isNumber) => {
    if ((value ?? null) === null) return isNumber ? Buffer.of(0) : Buffer.alloc(8, 0xff);
    if (isNumber) return join(Buffer.of(8), new Uint8Array(Float64Array.of(value).buffer));
    const bytes = value instanceof Uint8Array ? value : utf16(String(value));
    return join(integer(bytes.length, 8), integer(bytes.length, 4), bytes, Buffer.alloc(bytes.length > 0 ? 4 : 0));
  };
  return Buffer.concat([
    columnMetadata(columns),
    ...rows.map((row) => join(Buffer.of(0xd1), ...columns.map(({ name, isNumber }) => cell(row[name], isNumber)))),
    done(MORE),
  ]);
}
