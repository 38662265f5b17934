import type { StudyFile } from '../../nodes/tuning/ids.ts';
import { valueText } from '../../values/format.ts';
import { paramsOf, type RunReport } from '../run-report.ts';
import { type Batch, keyFor, type Metric, type Pair, pairFor } from './limits.ts';

/** What one MLflow run should hold. */
export interface Entry extends Batch {
  /** Tells it from the other entries of the same cairnml run. */
  readonly part: string;
  readonly name: string;
  readonly status: 'FINISHED' | 'FAILED' | 'KILLED';
  readonly startTime: number;
  readonly endTime: number;
}

const STATUSES = { completed: 'FINISHED', failed: 'FAILED', cancelled: 'KILLED' } as const;

function pairs(entries: readonly (readonly [string, unknown])[]): Pair[] {
  return entries.flatMap(([name, value]) => (value === undefined ? [] : pairFor(name, valueText(value))));
}

// A metric's time comes from the run and not from the clock, which is how MLflow knows one that is sent twice.
function metric(name: string, value: number | string, timestamp: number, step = 0): Metric {
  return { key: keyFor(name), value, timestamp, step };
}

export function runEntry(report: RunReport, ownTags: Readonly<Record<string, string>>): Entry {
  const { request, execution, result, plan, study } = report;
  const [startTime, endTime] = [Date.parse(request.createdAt), Date.parse(result.finishedAt)];
  const best = study?.trials.find(({ number }) => number === study.bestTrial);
  const bestParams = Object.entries(best?.params ?? {}).map(([name, value]) => [`best/${name}`, value] as const);
  const scores = Object.entries(result.metrics).flatMap(([split, values]) =>
    Object.entries(values).map(([name, value]) => metric(`${split}_${name}`, value, startTime)),
  );
  const tags = {
    ...ownTags,
    'mlflow.source.name': request.file,
    'mlflow.source.type': 'JOB',
    'mlflow.source.git.commit': execution.gitCommit,
    'cairnml.pipeline': request.pipeline,
    'cairnml.tags': plan?.tags.join(','),
    'cairnml.env': request.env,
    'cairnml.runDate': request.runDate,
    'cairnml.modelVersion': result.model?.version,
    'cairnml.promotion': result.promotion?.outcome,
    'cairnml.error': result.error?.message ?? (execution.number > 1 ? '' : undefined),
  };
  return {
    part: 'run',
    name: result.runId,
    status: STATUSES[result.status],
    startTime,
    endTime,
    params: pairs([...paramsOf(report), ...bestParams]),
    tags: pairs(Object.entries(tags)),
    metrics: [...scores, ...(best ? [metric('best_score', best.value!, startTime)] : [])],
  };
}

export function trialEntry(trial: StudyFile['trials'][number], startTime: number, parentId: string): Entry {
  const { number, state, params, reports, value, error, ms } = trial;
  const steps = reports.map(({ step, value }) => metric('reported', value ?? 'NaN', startTime, Math.round(step)));
  return {
    part: `trial ${number}`,
    name: `trial ${number}`,
    startTime,
    endTime: startTime + Math.round(ms),
    status: state === 'complete' ? 'FINISHED' : state === 'failed' ? 'FAILED' : 'KILLED',
    params: pairs(Object.entries(params)),
    tags: pairs(Object.entries({ 'mlflow.parentRunId': parentId, 'cairnml.state': state, 'cairnml.error': error })),
    metrics: [...steps, ...(value === undefined ? [] : [metric('score', value, startTime)])],
  };
}
