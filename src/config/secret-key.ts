import { createCipheriv, createDecipheriv, createHmac, randomBytes } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { hasCode, UserError } from '../errors/user-error.ts';
import { cacheFolder } from '../native/cache-folder.ts';

// All that a store holds about a secret depends on a key that is in no store. So a guess cannot be tested against one.

const SHORTEST_KEY = 32;
const [IV_BYTES, TAG_BYTES] = [12, 16];
/** Padding to a multiple of this hides a secret's length. */
const BLOCK = 32;

/** Of two processes that make the file at once, the first wins. */
function createKeyFile(path: string): void {
  const draft = `${path}.${randomBytes(8).toString('hex')}`;
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  writeFileSync(draft, randomBytes(32).toString('hex'), { mode: 0o600, flush: true });
  try {
    linkSync(draft, path);
  } catch (error) {
    if (!hasCode(error, 'EEXIST')) throw error;
  } finally {
    rmSync(draft);
  }
}

/** This user's key, which is made on first use. The cache stands in for a home that cannot be written. */
function keyFromFile(): string {
  const { APPDATA, XDG_CONFIG_HOME } = process.env;
  const home = (process.platform === 'win32' ? APPDATA : XDG_CONFIG_HOME) || join(homedir(), '.config');
  const paths = [join(home, 'cairnml'), cacheFolder()].map((folder) => join(folder, 'secret-key'));
  for (const path of paths) {
    try {
      if (!existsSync(path)) createKeyFile(path);
      return readFileSync(path, 'utf8').trim();
    } catch (error) {
      if (!hasCode(error, 'EACCES', 'EPERM', 'EROFS', 'ENOENT', 'ENOTDIR', 'ENOTSUP')) throw error;
    }
  }
  throw new UserError(`cannot write ${paths[0]}, the key that keeps secrets out of the store. Set CAIRNML_SECRET_KEY.`);
}

function mac(purpose: string, data: string | Buffer): Buffer {
  const key = process.env.CAIRNML_SECRET_KEY || keyFromFile();
  if (key.length >= SHORTEST_KEY) return createHmac('sha256', key).update(`${purpose}:`).update(data).digest();
  throw new UserError(
    `the secret key has under ${SHORTEST_KEY} characters. Set CAIRNML_SECRET_KEY to the output of: openssl rand -hex 32`,
  );
}

/** Stands in for a digest that covers a secret. */
export function keyedDigest(digest: string): string {
  return mac('digest', digest).toString('hex');
}

/** In hexadecimal. Equal values give equal results, so that a config that is read twice is the same. */
export function encrypt(value: string | number): string {
  const json = Buffer.from(JSON.stringify(value));
  const padded = Buffer.concat([json, Buffer.alloc(BLOCK - (json.length % BLOCK), ' ')]);
  const iv = mac('iv', padded).subarray(0, IV_BYTES);
  const cipher = createCipheriv('aes-256-gcm', mac('cipher', ''), iv);
  const encrypted = Buffer.concat([cipher.update(padded), cipher.final()]);
  return Buffer.concat([iv, cipher.getAuthTag(), encrypted]).toString('hex');
}

/** Undefined for what another key encrypted. */
export function decrypt(hex: string): string | number | undefined {
  const [bytes, key] = [Buffer.from(hex, 'hex'), mac('cipher', '')];
  try {
    const decipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(0, IV_BYTES));
    decipher.setAuthTag(bytes.subarray(IV_BYTES, IV_BYTES + TAG_BYTES));
    return JSON.parse(String(Buffer.concat([decipher.update(bytes.subarray(IV_BYTES + TAG_BYTES)), decipher.final()])));
  } catch {
    return undefined;
  }
}
