import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/**
 * A proxy on loopback that drops connections. For each request, `fateOf` says whether it is passed on (`undefined`),
 * `lost` before the server sees it, carried out but `unanswered`, or `cut` halfway through its answer. It may change
 * the headers.
 */
export async function lossyProxy(port, fateOf) {
  const server = createServer(async (incoming, outgoing) => {
    const { method, url: path, headers, socket } = incoming;
    const fate = fateOf(incoming);
    const sent = await buffer(incoming);
    if (fate === 'lost') return socket.destroy();
    const [answer] = await once(request({ host: '127.0.0.1', port, method, path, headers }).end(sent), 'response');
    const body = await buffer(answer);
    if (fate === 'unanswered') return socket.destroy();
    outgoing.writeHead(answer.statusCode, answer.headers);
    if (fate === 'cut') outgoing.write(body.subarray(0, body.length >> 1), () => socket.end());
    else outgoing.end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}
