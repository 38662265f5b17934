import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { CreateBucketCommand } from '@aws-sdk/client-s3';
import { beforeAll, beforeEach, vi } from 'vitest';
import { findTemporalCli } from '../../../src/native/temporal-cli.ts';
import { withS3 } from '../../../src/store/storage/s3/s3-client.ts';
import { createProject } from '../../support/project.ts';
import { pythonWith } from '../../support/python-tools.ts';
import { describeWith } from '../catalog/needs.ts';

// One request at a time, because moto checks a write's condition and writes in two steps, where S3 takes one.
const SERVE = `
import logging, threading
from moto.server import create_backend_app
from werkzeug.serving import make_server
logging.getLogger("werkzeug").setLevel(logging.CRITICAL)
app, lock = create_backend_app("s3"), threading.Lock()
def in_turn(environ, start):
    with lock:
        return list(app(environ, start))
server = make_server("127.0.0.1", 0, in_turn, threaded=True)
print(server.port, flush=True)
server.serve_forever()`;

/** A suite with moto's S3 server on loopback. Each test gets the variables, an empty bucket and an empty cache. */
export function describeWithS3(name, suite) {
  const python = pythonWith('moto', ['moto[s3]', 'flask', 'flask-cors']);
  describeWith('Python with moto', python, name, () => {
    const s3 = { port: 0, bucket: '', url: '' };
    beforeAll(async () => {
      const server = spawn(python, ['-c', SERVE], { stdio: ['ignore', 'pipe', 'inherit'] });
      s3.port = Number(String((await once(server.stdout, 'data'))[0]));
      return () => void server.kill('SIGKILL');
    });
    beforeEach(async () => {
      const home = createProject({});
      for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, undefined);
      const variables = {
        AWS_ACCESS_KEY_ID: 'test',
        AWS_SECRET_ACCESS_KEY: 'test',
        AWS_REGION: 'us-east-1',
        AWS_CONFIG_FILE: home.path('none'),
        AWS_SHARED_CREDENTIALS_FILE: home.path('none'),
        AWS_EC2_METADATA_DISABLED: 'true',
        AWS_ENDPOINT_URL: `http://127.0.0.1:${s3.port}`,
        CAIRNML_CACHE_DIR: home.path('cache'),
      };
      // The tools are found while the real cache is still in view.
      vi.stubEnv('CAIRNML_TEMPORAL_CLI', await findTemporalCli());
      for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
      s3.bucket = `test-${randomUUID()}`;
      s3.url = `s3://${s3.bucket}`;
      await withS3(s3.bucket, (client) => client.send(new CreateBucketCommand({ Bucket: s3.bucket })));
      return () => void vi.unstubAllEnvs();
    });
    suite(s3);
  });
}
