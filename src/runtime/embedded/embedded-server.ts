import type { Ports } from './dev-server.ts';
import { leaseServer } from './server-lease.ts';

export interface EmbeddedServer {
  readonly address: string;
  readonly uiUrl: string;
  /** Settles if it could not be brought back at the same address. */
  readonly lost: Promise<void>;
  release(): Promise<void>;
}

/** Holds the project's embedded server up until it is released, even if its supervisor is killed. */
export async function holdEmbeddedServer(projectDir: string, ports?: Partial<Ports>): Promise<EmbeddedServer> {
  let lease = await leaseServer(projectDir, ports);
  let isReleased = false;
  const { address, uiUrl } = lease;
  async function renewWhileHeld(): Promise<void> {
    await lease.ended;
    while (!isReleased) {
      lease = await leaseServer(projectDir, ports);
      if (isReleased || lease.address !== address) return lease.release();
      await lease.ended;
    }
  }
  const renewing = renewWhileHeld().catch(() => {});
  return {
    address,
    uiUrl,
    lost: renewing.then(() => (isReleased ? new Promise<void>(() => {}) : undefined)),
    async release() {
      isReleased = true;
      await lease.release();
      await renewing;
    },
  };
}
