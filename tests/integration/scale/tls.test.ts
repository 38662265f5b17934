import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { connect, createSecureServer } from 'node:http2';
import { expect, it, onTestFinished } from 'vitest';
import { createLiveProject, twoSteps } from '../../support/live-project.ts';
import { holdServer } from '../../support/temporal.ts';
import { describeWith } from '../catalog/needs.ts';

const NAME = 'temporal.test';

function makeCertificates(project) {
  const make = (name, ...more) =>
    execFileSync(
      'openssl',
      [
        ...'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2'.split(' '),
        ...['-subj', `/CN=${name}`, '-keyout', `${name}.key`, '-out', `${name}.pem`, ...more],
      ],
      { cwd: project.dir, stdio: 'pipe' },
    );
  const signed = ['-CA', 'ca.pem', '-CAkey', 'ca.key', '-addext', 'basicConstraints=critical,CA:FALSE'];
  make('ca');
  make('server', ...signed, '-addext', `subjectAltName=DNS:${NAME}`);
  make('client', ...signed);
}

/** Ends TLS in front of a server, and notes who called with which key. */
async function tlsProxy(project, address) {
  const [key, cert, ca] = ['server.key', 'server.pem', 'ca.pem'].map((name) => project.read(name));
  const upstream = connect(`http://${address}`).on('error', () => {});
  const callers = new Set();
  const server = createSecureServer({ key, cert, ca, requestCert: true }).on('stream', (stream, headers) => {
    const { authorization, ...passed } = headers;
    callers.add(`${stream.session.socket.getPeerCertificate().subject.CN}, ${authorization}`);
    const call = upstream.request(passed).on('error', () => stream.destroy());
    let trailers = {};
    call.on('trailers', (given) => (trailers = given));
    call.on('response', (answer) => {
      if (stream.destroyed) return;
      // An error that comes before any message has no trailers of its own.
      if ('grpc-status' in answer) return stream.respond(answer, { endStream: true });
      stream.respond(answer, { waitForTrailers: true });
      call.pipe(stream.once('wantTrailers', () => stream.sendTrailers(trailers)));
    });
    stream
      .on('error', () => {})
      .on('close', () => call.close())
      .pipe(call);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    upstream.destroy();
  });
  return { callers, address: `127.0.0.1:${server.address().port}` };
}

describeWith('OpenSSL 3', /^OpenSSL [3-9]/.test(spawnSync('openssl', ['version']).stdout), 'TLS', () => {
  it('runs with a client certificate and an API key, and not without trust on both sides', async () => {
    const project = createLiveProject(twoSteps());
    makeCertificates(project);
    const { address, callers } = await tlsProxy(project, (await holdServer(createLiveProject({}))).address);
    const env = {
      TEMPORAL_ADDRESS: address,
      TEMPORAL_API_KEY: 'open-sesame',
      TEMPORAL_TLS_SERVER_NAME: NAME,
      TEMPORAL_TLS_SERVER_CA_CERT_DATA: project.read('ca.pem'),
      TEMPORAL_TLS_CLIENT_CERT_PATH: 'client.pem',
      TEMPORAL_TLS_CLIENT_KEY_PATH: 'client.key',
    };
    const wrong = [
      { TEMPORAL_TLS_SERVER_CA_CERT_DATA: '' },
      { TEMPORAL_TLS_SERVER_NAME: 'other.test' },
      { TEMPORAL_TLS_CLIENT_CERT_PATH: '', TEMPORAL_TLS_CLIENT_KEY_PATH: '' },
    ];
    for (const { code, stderr } of await Promise.all(
      wrong.map((change) => project.cairnml(['worker'], { ...env, ...change })),
    )) {
      expect([code, stderr]).toEqual([2, expect.stringContaining('cannot use the Temporal server')]);
      expect(stderr).not.toContain('open-sesame');
    }
    expect([...callers]).toEqual([]);

    await project.serve(['worker'], env);
    expect((await project.json(['run'], env)).status).toBe('completed');
    expect([...callers]).toEqual(['client, Bearer open-sesame']);
  }, 300_000);
});
