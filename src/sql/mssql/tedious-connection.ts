// Sets tedious up from a connection string. Its private members are used here and in bulk-packets.ts.
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { ConnectionAuthentication } from 'tedious';
import { entraCredential } from '../entra-credential.js';
import '../node20.js';
import type { TokenCredential } from '../port.js';
import { BULK_LOAD_PACKET, BulkPackets } from './bulk-packets.js';
import { IS_BABELFISH } from './catalogue-stamp.js';
import type { ConnectionSettings, Login } from './connection-string.js';
import type { CallContext } from './procedure-call.js';
import { Connection, Request } from './tedious-package.js';

/** No packet may be larger until the server has agreed to another size. An Entra token can fill more than one. */
const LOGIN_PACKET_BYTES = 4096;
const CALL_PACKET = 3;
const [STATUS_BYTE, RESET_CONNECTION] = [1, 0x08];

/**
 * A Babelfish session that has checked a foreign key, and then makes its first temporary table, fails every later
 * check of that key. So it makes one at once.
 */
export const FIRST_TEMPORARY_TABLE = `IF ${IS_BABELFISH} CREATE TABLE #xmlbulk_first (n int)`;

export class TediousConnection extends Connection {
  /** The server insists on TLS. */
  isEncryptionDemanded = false;
  /** The login failed because the certificate behind a redirect has another name than the expected one. */
  isRedirectedToOtherName = false;
  /** When the Entra token of its login runs out. */
  tokenExpiresAt = Infinity;
  quickestReplyMs = Infinity;
  /** Whether the session has ever left the database of its login. */
  hasChangedDatabase = false;
  private currentDatabase: string | undefined;
  private isRedirected = false;
  private bulkPackets: BulkPackets | undefined;

  /**
   * Behind a redirect, the certificate is expected to have the name that SqlClient expects: HostNameInCertificate, or
   * else the new host. With `expectsOtherName` it is the new host, or else the first one.
   */
  constructor(
    private readonly settings: ConnectionSettings,
    authentication: ConnectionAuthentication,
    expectsOtherName: boolean,
  ) {
    super({
      server: settings.host,
      authentication,
      options: {
        ...(settings.instance ? { instanceName: settings.instance } : { port: settings.port }),
        multiSubnetFailover: settings.multiSubnetFailover,
        database: settings.database,
        encrypt: settings.encrypt,
        trustServerCertificate: settings.trustServerCertificate,
        serverName: settings.hostNameInCertificate,
        connectTimeout: (settings.connectSeconds || 3600) * 1000,
        requestTimeout: settings.commandSeconds * 1000,
        cancelTimeout: 1000,
        packetSize: LOGIN_PACKET_BYTES,
        appName: settings.applicationName,
        maxRetriesOnTransientErrors: 0,
      },
    });
    // Without a listener, a socket error would end the process.
    this.on('error', () => this.close());
    this.on('databaseChange', (name) => {
      this.hasChangedDatabase ||= this.state === this.STATE.SENT_CLIENT_REQUEST && name !== this.currentDatabase;
      this.currentDatabase = name;
    });
    this.addListener('rerouting', () => {
      this.isRedirected = true;
      const { hostNameInCertificate: given, host } = settings;
      const redirected = this.routingData!.server;
      const [usualName, otherName] = given ? [given, redirected] : [redirected, host];
      this.config.options.serverName = expectsOtherName ? otherName : usualName;
    });
    this.on('connect', (error) => {
      const { code } = (error?.cause ?? {}) as { code?: string };
      this.isRedirectedToOtherName = this.isRedirected && code === 'ERR_TLS_CERT_ALTNAME_INVALID';
      this.isEncryptionDemanded = error?.message.startsWith('Server requires encryption') ?? false;
    });
  }

  /** To follow an INSERT BULK statement. The pieces are copied one by one, as fast as the socket drains. */
  sendBulkStream(pieces: Iterable<Uint8Array>, done: (error?: Error | null) => void): void {
    const { outgoingMessageStream, securePair, socket } = this.messageIo;
    this.bulkPackets ??= new BulkPackets(outgoingMessageStream, securePair?.cleartext ?? socket);
    this.makeRequest(new Request(undefined, done), BULK_LOAD_PACKET, this.bulkPackets.payloadFor(pieces));
  }

  /**
   * Has the server reset the session before the next request, and returns the settings that this must then repeat.
   * tedious would mark every packet of the request, where the protocol allows only the first.
   */
  resetWithNextRequest(): string[] {
    const outgoing = this.messageIo.outgoingMessageStream;
    outgoing.push = (packet: Buffer | null): boolean => {
      Reflect.deleteProperty(outgoing, 'push');
      if (packet) packet[STATUS_BYTE] |= RESET_CONNECTION;
      return outgoing.push(packet);
    };
    return super.getInitialSql().split('\n');
  }

  override getInitialSql(): string {
    return `${super.getInitialSql()}\n${FIRST_TEMPORARY_TABLE}`;
  }

  sendCall(request: Request, encode: (context: CallContext) => Buffer): void {
    const collation = this.databaseCollation?.toBuffer() ?? new Uint8Array(5);
    this.makeRequest(request, CALL_PACKET, [
      encode({ transactionDescriptor: this.currentTransactionDescriptor(), collation }),
    ]);
  }

  /** tedious has one setting for the size that it asks for and the size that it starts with, also after a redirect. */
  override sendLogin7Packet(): void {
    this.config.options.packetSize = this.settings.packetBytes;
    super.sendLogin7Packet();
    this.config.options.packetSize = LOGIN_PACKET_BYTES;
  }

  /** For Encrypt=strict. tedious would send `serverName` in the handshake even if it is an address, which TLS forbids. */
  override wrapWithTls(socket: Socket, signal: AbortSignal): Promise<TLSSocket> {
    const { config } = this;
    this.config = {
      ...config,
      server: config.options.serverName ?? config.server,
      options: { ...config.options, serverName: undefined },
    };
    const wrapped = super.wrapWithTls(socket, signal);
    this.config = config;
    return wrapped;
  }
}

export async function authenticationFor(
  login: Login,
  injected: TokenCredential | undefined,
  onToken: (expiresAt: number) => void,
): Promise<ConnectionAuthentication> {
  if (login.kind === 'sql') return { type: 'default', options: { userName: login.user, password: login.password } };
  const credential = injected ?? (await entraCredential(login.kind, login.clientId));
  const getToken: TokenCredential['getToken'] = async (scopes) => {
    const token = await credential.getToken(scopes);
    if (token) onToken(token.expiresOnTimestamp);
    return token;
  };
  return { type: 'token-credential', options: { credential: { getToken } } };
}
