import { execFileSync } from 'node:child_process';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';

const DEBIAN = '/usr/lib/postgresql';
const folders = [
  ...(existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, 'bin')) : []),
  ...(process.env.PATH ?? '').split(delimiter),
];

export const programs = folders.find((folder) => existsSync(join(folder, 'initdb')));
export const PASSWORD = 'open/sesame';

/** PostgreSQL refuses to run as root. */
function account() {
  if (process.getuid() !== 0) return undefined;
  const [uid, gid] = ['-u', '-g'].map((flag) => Number(execFileSync('id', [flag, 'postgres'])));
  return { uid, gid };
}

/** Starts a new server that listens on a socket in its own folder, and on loopback if it is given a port. */
export function startPostgres(port?) {
  const home = mkdtempSync(join(tmpdir(), 'cairnml-pg-'));
  const owner = account();
  writeFileSync(join(home, 'password'), PASSWORD);
  for (const path of owner ? [home, join(home, 'password')] : []) chownSync(path, owner.uid, owner.gid);
  const run = (program, ...args) =>
    execFileSync(join(programs, program), ['-D', 'data', ...args], { cwd: home, ...owner });
  run(
    'initdb',
    '-U',
    'tester',
    '--pwfile=password',
    '--auth=scram-sha-256',
    '--encoding=UTF8',
    '--no-locale',
    '--no-sync',
  );
  const listen = port ? `-h 127.0.0.1 -p ${port}` : `-h ''`;
  run('pg_ctl', 'start', '--wait', '--log=log', '-o', `-k ${home} ${listen} -c fsync=off`);
  return {
    home,
    url: (password = PASSWORD, folder = home) =>
      `postgres://tester:${encodeURIComponent(password)}@/postgres?host=${folder}${port ? `&port=${port}` : ''}`,
    stop() {
      run('pg_ctl', 'stop', '--mode=immediate');
      rmSync(home, { recursive: true });
    },
  };
}
