import { Client, Connection } from '@temporalio/client';
import { onTestFinished } from 'vitest';
import { leaseServer } from '../../src/runtime/embedded/server-lease.ts';

/** A client of a project's embedded server, which stays up until the test ends. */
export async function holdServer(project) {
  const { address, uiUrl, release } = await leaseServer(project.dir);
  const connection = await Connection.connect({ address });
  onTestFinished(() => connection.close().then(release));
  return { address, uiUrl, client: new Client({ connection }) };
}
