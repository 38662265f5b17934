import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { onTestFinished, vi } from 'vitest';

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

/** A real `mlflow server` on loopback, with its data in a temporary folder. */
export async function startMlflow(python) {
  const folder = mkdtempSync(join(tmpdir(), 'cairnml-mlflow-'));
  const probe = createServer();
  const port = await listen(probe);
  await once(probe.close(), 'close');
  const args = ['-m', 'mlflow', 'server', '--host', '127.0.0.1', '--port', port, '--workers', 1];
  const quiet = { DO_NOT_TRACK: 'true', MLFLOW_DISABLE_TELEMETRY: 'true', MLFLOW_SERVER_ENABLE_JOB_EXECUTION: 'false' };
  const server = spawn(python, [...args, '--backend-store-uri', 'sqlite:///mlflow.db'].map(String), {
    cwd: folder,
    env: { ...process.env, ...quiet },
    stdio: 'ignore',
    // Its own group, so that its workers end with it.
    detached: true,
  });
  const url = `http://127.0.0.1:${port}`;
  const stop = async () => {
    process.kill(-server.pid, 'SIGKILL');
    await once(server, 'exit');
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  };
  await vi
    .waitFor(() => fetch(`${url}/health`), { timeout: 280_000, interval: 500 })
    .catch((error) => stop().then(() => Promise.reject(error)));
  return { url, stop };
}

/** Passes requests on to the server. Where `fate` says so, it drops the `request`, or only the server's `answer`. */
export async function startProxy(target, fate) {
  const proxy = createServer(async (request, response) => {
    const lost = fate(request.url);
    if (lost === 'request') return response.destroy();
    const { method, url, headers } = request;
    const sent = method !== 'GET' && {
      body: await buffer(request),
      headers: { 'content-type': headers['content-type'] },
    };
    const answer = await fetch(target + url, { method, ...sent });
    if (lost === 'answer') return response.destroy();
    response.writeHead(answer.status).end(await answer.text());
  });
  onTestFinished(() => proxy.close().closeAllConnections());
  return `http://127.0.0.1:${await listen(proxy)}`;
}
