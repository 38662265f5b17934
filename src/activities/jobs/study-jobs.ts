import { parallelismOf } from '../../nodes/tuning/parallelism.ts';
import { StudyRunner } from '../../nodes/tuning/study-runner.ts';
import { loadStoredCode } from '../../pipeline/session.ts';
import { countOutcome, EMPTY_TALLY, mayStart, type TrialOutcome } from '../../tuning/study-tally.ts';
import type { TrialRecord } from '../../tuning/trial-record.ts';
import type { NodeTask, StudyPosition, TrialResult, TrialTask } from '../../workflows/contract.ts';
import type { JobResources } from '../compute.ts';
import { isDiskFull, isRetryable } from '../faults.ts';
import { describeFailure, openTask, useResources } from './node-job.ts';

/** Payloads stay small however large a trial's params are. */
const SHOWN_CHARACTERS = 1000;

let kept: { readonly key: string; readonly runner: StudyRunner } | undefined;

/** Another pipeline's job may have come between, and registered its own stages. */
async function hasCurrentCode({ scope: { session } }: StudyRunner): Promise<boolean> {
  return session.code === (await loadStoredCode(session.store, session.settings.code));
}

async function withRunner<T>(
  task: NodeTask,
  resources: JobResources,
  use: (runner: StudyRunner) => Promise<T>,
): Promise<T> {
  const key = JSON.stringify(task.run);
  if (kept?.key !== key || !(await hasCurrentCode(kept.runner))) {
    const { session, nodes, upstream } = await openTask(task);
    kept = { key, runner: new StudyRunner(session, nodes, upstream, task.run.execution) };
  }
  const { session, node } = kept.runner.scope;
  await useResources(session, resources);
  try {
    return await use(kept.runner);
  } catch (error) {
    throw describeFailure(session, node, error);
  }
}

function outcomeOf({ number, state, value }: TrialRecord): TrialOutcome {
  return { number, state: state as TrialOutcome['state'], value };
}

/** Takes over the trials of an earlier execution, as far as an unbroken study would have run them. */
export function openStudyJob(task: NodeTask, resources: JobResources): Promise<StudyPosition> {
  return withRunner(task, resources, async (runner) => {
    const { limits } = runner.scope.session.settings.tuning!;
    const inherited = await runner.inheritance();
    const parallelism = parallelismOf(runner.scope, limits);
    const position = { next: 0, tally: EMPTY_TALLY, window: [] as TrialOutcome[], width: parallelism };
    for (const finished of inherited) {
      const isNext = finished.trial.number === position.next;
      if (isNext && position.window.length === parallelism)
        position.tally = countOutcome(position.tally, position.window.shift()!, limits);
      if (!mayStart(finished.trial.number, position.tally, limits)) break;
      // One that finished before a trial below it did is found when its turn comes.
      await runner.save(finished);
      if (!isNext) continue;
      position.window.push(outcomeOf(finished.trial));
      position.next++;
    }
    return position;
  });
}

export function trialJob({ number, crash, ...task }: TrialTask, resources: JobResources): Promise<TrialResult> {
  return withRunner(task, resources, async (runner) => {
    const isFatal = (error: unknown): boolean => isRetryable(error) || isDiskFull(error);
    const trial = await runner.run(number, resources, { crash, isFatal });
    if (!trial) return { number, state: 'exhausted' };
    const params = JSON.stringify(trial.params);
    const shown = params.length > SHOWN_CHARACTERS ? `${params.slice(0, SHOWN_CHARACTERS)}…` : trial.params;
    return { ...outcomeOf(trial), params: shown, error: trial.error?.slice(0, SHOWN_CHARACTERS) };
  });
}
