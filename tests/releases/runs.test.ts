import { describe, expect, it } from 'vitest';
import { tableDigest } from '../../scripts/fixtures/table-digest.mjs';
import { loadPipeline } from '../../src/client/index.ts';
import { compareRuns } from '../../src/client/runs/compare-runs.ts';
import { describeRun, finishedRun } from '../../src/client/runs/run-history.ts';
import { openProject } from '../../src/pipeline/project.ts';
import { renderReport } from '../../src/report/render-report.ts';
import { openApp } from '../public-api/app.ts';
import { readReport } from '../report/read-report.ts';
import { createLiveProject, until } from '../support/live-project.ts';
import { holdServer } from '../support/temporal.ts';
import { nearly, RELEASES } from './releases.ts';

async function handleOf(project, { pipeline, runId }) {
  return (await loadPipeline(project.path(`${pipeline}.ts`))).getRun(runId);
}

describe.each(RELEASES)('the runs that $name stored', ({ copyProject, shareProject, expected }) => {
  const shared = shareProject();

  it('are listed with their metrics', async () => {
    const { json } = await shared.cairnml(['runs', 'list', '--json']);
    expect(json).toMatchObject(expected.runs.map(({ summary }) => summary));
  });

  it('are compared by their whole source, since their hashes by step may mark steps that did not change', async () => {
    const project = await openProject(shared.dir, {});
    const of = (pipeline) => expected.runs.map(({ summary }) => summary).filter((run) => run.pipeline === pipeline);
    const changes = async (runs) =>
      Object.keys(
        (
          await compareRuns(
            project,
            runs.map(({ runId }) => runId),
          )
        ).code,
      );
    expect(await changes([of('churn')[0], of('revenue')[0]])).toEqual(['source (steps not known)']);
    expect(await changes(of('churn').slice(0, 2))).toEqual([]);
  });

  describe.each(expected.runs)('$summary.runId', ({ summary, details, tables, trials }) => {
    it('has its details and every data set', async () => {
      expect(await describeRun(await openProject(shared.dir, {}), summary.runId)).toMatchObject(details);
      const run = await handleOf(shared, summary);
      for (const [name, table] of Object.entries(tables))
        expect(await tableDigest(await run.load(name), table.columns), name).toEqual(table);
      if (trials) expect(await (await run.load('tuning_study')).toRows()).toMatchObject(trials);
    });

    it('has a report, with its metrics and its study', async () => {
      const run = await finishedRun(await openProject(shared.dir, {}), summary.runId);
      shared.write({ 'report.html': await renderReport(run) });
      const report = readReport(shared.path('report.html'));
      expect(report.text).toContain(summary.runId);
      for (const [name, value] of Object.values(summary.metrics).flatMap(Object.entries)) {
        const shown = report.metrics.rows.filter(([first]) => first === name).flat();
        expect(shown.map(Number), name).toContain(Number(value.toPrecision(4)));
      }
      const scores = trials?.map(({ value }) => expect.closeTo(value, 6));
      expect(report.tuning?.charts.History.data[1].y).toEqual(scores);
    });
  });

  it('are found through the experiments API, with their engines, instances and experiments', async () => {
    const app = await openApp(shared);
    for (const [url, answer] of Object.entries(expected.answers)) {
      expect((await app.inject({ url })).json(), url).toMatchObject(answer);
      if (answer.report) expect((await app.inject({ url: answer.report })).body).toContain(answer.id);
    }
  });

  it.each(expected.schedules)('go on under the schedule $summary.id', async ({ summary, action, overlap }) => {
    const project = copyProject(createLiveProject({}));
    // The server's database as the release left it, which names the folder that the project was made in.
    const { client } = await holdServer(project);
    await client.schedule.create({
      scheduleId: summary.id,
      spec: {},
      policies: { overlap },
      state: { paused: summary.paused },
      action,
    });
    await project.serve(['dev']);
    expect(await project.json(['schedule', 'list'])).toEqual([summary]);

    await project.json(['schedule', 'trigger', summary.id]);
    const handle = client.schedule.getHandle(summary.id);
    const fired = await until(async () => (await handle.describe()).info.recentActions[0]);
    const { runId, metrics } = await client.workflow.getHandle(fired.action.workflow.workflowId).result();
    const { model } = await describeRun(await openProject(project.dir, {}), runId);
    const newest = expected.versions.find((version) => version.summary.name === model.name);
    expect(metrics.test).toEqual(nearly(newest.testMetrics));
  });
});
