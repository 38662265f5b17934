import { readFileSync } from 'node:fs';
import { messageOf, UserError } from '../../errors/user-error.ts';

export interface ServerAddress {
  readonly address: string;
  readonly namespace: string;
}

export interface ConnectionOptions {
  readonly address: string;
  readonly apiKey?: string;
  readonly tls?:
    | false
    | { serverNameOverride?: string; serverRootCACertificate?: Buffer; clientCertPair?: { crt: Buffer; key: Buffer } };
}

/** The server that TEMPORAL_ADDRESS names. No profile file is read, because one could send a local run to production. */
export function outsideServer(): ServerAddress | undefined {
  const { TEMPORAL_ADDRESS: address, TEMPORAL_NAMESPACE: namespace } = process.env;
  return address ? { address, namespace: namespace || 'default' } : undefined;
}

function pem(variable: string): Buffer | undefined {
  const { [`${variable}_DATA`]: data, [`${variable}_PATH`]: path } = process.env;
  try {
    return data ? Buffer.from(data) : path ? readFileSync(path) : undefined;
  } catch (error) {
    throw new UserError(`${variable}_PATH cannot be read: ${messageOf(error)}`);
  }
}

/** Temporal's standard variables for keys and TLS. They are never sent to the embedded server. */
export function connectionOptions({ address }: ServerAddress): ConnectionOptions {
  if (address !== outsideServer()?.address) return { address };
  const { TEMPORAL_API_KEY, TEMPORAL_TLS = '', TEMPORAL_TLS_SERVER_NAME } = process.env;
  const [crt, key, authority] = ['CLIENT_CERT', 'CLIENT_KEY', 'SERVER_CA_CERT'].map((name) =>
    pem(`TEMPORAL_TLS_${name}`),
  );
  if (!crt !== !key)
    throw new UserError('mutual TLS needs both TEMPORAL_TLS_CLIENT_CERT_PATH and TEMPORAL_TLS_CLIENT_KEY_PATH.');
  const apiKey = TEMPORAL_API_KEY || undefined;
  const serverNameOverride = TEMPORAL_TLS_SERVER_NAME || undefined;
  const usesTls = TEMPORAL_TLS
    ? !/^(0|false)$/i.test(TEMPORAL_TLS)
    : Boolean(apiKey || crt || authority || serverNameOverride);
  const tls = { serverNameOverride, serverRootCACertificate: authority, clientCertPair: crt && key && { crt, key } };
  return { address, apiKey, tls: usesTls && tls };
}
