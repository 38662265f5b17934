import { expect, it } from 'vitest';
import { RunRecords, runRequests } from '../../../src/store/runs.ts';
import { openStore } from '../../../src/store/store.ts';
import { csv } from '../../support/churn.ts';
import { createLiveProject, until } from '../../support/live-project.ts';
import { LOANS, loanFiles } from '../../support/loans.ts';

const TOKEN = 'a-token-of-some-length';

/** The loans, with the signal of some training rows replaced by noise. */
function loansWith(isSpoilt) {
  const spoil = (loan) => (loan.month === 1 && isSpoilt(loan) ? { ...loan, signal: loan.noise * 6 } : loan);
  return { 'data/loans.csv': csv(Object.keys(LOANS[0]).join(','), LOANS.map(spoil).map(Object.values)) };
}

it('retrains on a schedule, promotes a better model, rejects a worse one and serves the winner', {
  timeout: 600_000,
}, async () => {
  const project = createLiveProject(loanFiles({ post: "promote: { metric: 'logLoss', margin: 0.01 }" }));
  await project.serve(['dev']);
  await project.json(['schedule', 'create', 'retrain', '--cron', '0 2 * * *', '--tags', 'train', '--paused']);
  const store = await openStore(project.path('.cairnml'));
  let fired = 0;
  async function retrain(files) {
    project.write(files);
    await project.json(['schedule', 'trigger', 'retrain']);
    fired++;
    const runId = await until(async () => (await runRequests(store)).at(-fired)?.runId);
    await until(() => new RunRecords(store, runId).result(1));
    return (await project.json(['runs', 'show', runId])).promotion;
  }
  expect(await retrain(loansWith(({ id }) => id % 2 === 0))).toMatchObject({ outcome: 'promoted', candidate: 1 });
  expect(await retrain(loansWith(() => false))).toMatchObject({ outcome: 'promoted', candidate: 2, current: 1 });
  expect(await retrain(loansWith(() => true))).toMatchObject({ outcome: 'rejected', candidate: 3, current: 2 });
  const versions = await project.json(['models', 'list']);
  expect(versions.map(({ aliases }) => aliases)).toEqual([[], ['production'], []]);

  const server = await project.serve(['serve', '--port', '0'], { CAIRNML_TOKEN: TOKEN });
  async function versionServed() {
    const headers = { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' };
    const body = JSON.stringify({ rows: [{ signal: 90 }] });
    const answer = await (await fetch(`${server.url}/models/loans/predict`, { method: 'POST', headers, body })).json();
    expect(answer.predictions).toHaveLength(1);
    return answer.version;
  }
  expect(await versionServed()).toBe(2);
  expect((await fetch(`${server.url}/models`)).status).toBe(401);
  expect(await project.json(['models', 'rollback'])).toMatchObject({ version: 1, previous: 2 });
  await until(async () => (await versionServed()) === 1);
  await project.json(['models', 'promote', '3']);
  await until(async () => (await versionServed()) === 3);
  const { history } = await project.json(['models', 'show', 'loans@2']);
  expect(history.production.map(({ kind, version }) => `${kind} ${version}`)).toEqual([
    'promote 1',
    'promote 2',
    'rollback 1',
    'promote 3',
  ]);
  expect((await project.cairnml(['serve', '--port', new URL(server.url).port])).stderr).toContain(
    'Choose another --host or --port',
  );
  server.child.kill('SIGTERM');
  expect((await server.ended).code).toBe(0);
});
