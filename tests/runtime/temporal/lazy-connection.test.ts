import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { lazyConnection } from '../../../src/runtime/temporal/connection.ts';

it('rejects a call that waits for its retry when the connection is closed', async () => {
  const broken = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  onTestFinished(() => void broken.close());
  await once(broken, 'listening');
  const { connection, close } = lazyConnection({ address: `127.0.0.1:${broken.address().port}` });
  const call = connection.workflowService.getSystemInfo({});
  await once(broken, 'connection');
  await once(broken, 'connection');
  await close();
  await expect(call).rejects.toThrow('the connection was closed');
});
