import { Client, Connection } from '@temporalio/client';
import { onTestFinished } from 'vitest';
import { leaseServer } from '../../src/runtime/embedded/server-lease.ts';
import { createLiveProject, until } from './live-project.ts';

/** A client of a project's embedded server, which stays up until `release` or the end of the test. */
export async function holdServer(project) {
  const { address, uiUrl, release } = await leaseServer(project.dir);
  const connection = await Connection.connect({ address });
  const close = () => connection.close().then(release);
  onTestFinished(close);
  return { address, uiUrl, client: new Client({ connection }), release: close };
}

/** A server that the project does not own, with a namespace that lacks cairnml's search attributes. */
export async function outsideServer() {
  const { address, client } = await holdServer(createLiveProject({}));
  const { workflowService } = client;
  await workflowService.registerNamespace({ namespace: 'ml', workflowExecutionRetentionPeriod: { seconds: 86_400 } });
  const queue = { namespace: 'ml', taskQueue: { name: 'any' }, taskQueueType: 1 };
  await until(() => workflowService.describeTaskQueue(queue).catch(() => false));
  const env = { TEMPORAL_ADDRESS: address, TEMPORAL_NAMESPACE: 'ml' };
  return { env, client: new Client({ connection: client.connection, namespace: 'ml' }) };
}
