import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

const ROLES = {
  compute: 'compute-process.js',
  worker: 'worker-process.js',
  supervisor: 'server-process.js',
  server: 'start-dev',
};

async function liveProcesses() {
  const { stdout } = await promisify(execFile)('ps', ['-Aww', '-o', 'pid=,ppid=,stat=,args='], { maxBuffer: 1 << 26 });
  return [...stdout.matchAll(/^ *(\d+) +(\d+) +([^Z\s]\S*) +(.*)$/gm)].map(([, pid, parent, , command]) => ({
    pid: Number(pid),
    parent: Number(parent),
    role: Object.keys(ROLES).find((role) => command.includes(ROLES[role])) ?? 'other',
  }));
}

/** The processes that the caller started and all that they started. No other process is ever signalled. */
export class ProcessTree {
  #pids = new Set();

  add({ pid }) {
    this.#pids.add(pid);
  }

  /** Those that are alive, of some roles or of all. One that was seen once is still known after its parent has died. */
  async find(...roles) {
    const known = new Set(this.#pids);
    const all = await liveProcesses();
    // A set visits what is added to it meanwhile.
    for (const pid of known) for (const child of all) if (child.parent === pid) known.add(child.pid);
    const own = all.filter(({ pid }) => known.has(pid));
    for (const pid of known) this.#pids[own.some((live) => live.pid === pid) ? 'add' : 'delete'](pid);
    return own.filter(({ role }) => roles.length === 0 || roles.includes(role));
  }

  /** Sends SIGKILL to those of some roles, or to all, and gives their number. */
  async kill(...roles) {
    const victims = await this.find(...roles);
    for (const { pid } of victims) {
      try {
        process.kill(pid, 'SIGKILL');
      } catch (error) {
        if (error.code !== 'ESRCH') throw error;
      }
    }
    return victims.length;
  }
}
