import type { StudyFile } from '../../nodes/tuning/ids.ts';
import { digest } from '../../values/digest.ts';
import { shorten, valueText } from '../../values/format.ts';
import { paramsOf, type RunReport } from '../run-report.ts';

export interface Pair {
  readonly key: string;
  readonly value: string;
}

export interface Metric {
  readonly key: string;
  /** NaN and Infinity go by name. */
  readonly value: number | string;
  readonly timestamp: number;
  readonly step: number;
}

export interface Batch {
  readonly params: Pair[];
  readonly tags: Pair[];
  readonly metrics: Metric[];
}

const LONGEST_KEY = 250;
/** The limit for a tag's value, which is lower than a param's. */
const LONGEST_VALUE = 5000;
const MOST_IN_BATCH = { params: 100, tags: 100, metrics: 800 };
const MOST_BYTES = 900_000;

/** A name that MLflow accepts. One that had to change ends in a hash of the original, so that no two merge. */
export function keyFor(name: string): string {
  const allowed = name.replace(/[^\p{L}\p{N}_\-. /]/gu, '_');
  // MLflow also refuses what would be another path once it is tidied.
  const safe = /^\.\.|(^|\/)\.{0,2}(\/|$)/.test(allowed) ? allowed.replace(/[./]/g, '_') : allowed;
  if (safe === name && name !== '' && name.length <= LONGEST_KEY) return name;
  return `${Array.from(safe)
    .slice(0, LONGEST_KEY - 9)
    .join('')}-${digest(name).slice(0, 8)}`;
}

export function pairFor(name: string, value: string): Pair {
  return { key: keyFor(name), value: shorten(value, LONGEST_VALUE) };
}

/** Shares entries out over as many requests as MLflow's limits on counts and size call for. */
export function batchesOf(all: Batch): Batch[] {
  const batches: Batch[] = [];
  let bytes = 0;
  for (const kind of ['params', 'tags', 'metrics'] as const) {
    for (const entry of all[kind]) {
      const size = Buffer.byteLength(JSON.stringify(entry)) + 1;
      const open = batches.at(-1);
      if (!open || open[kind].length === MOST_IN_BATCH[kind] || bytes + size > MOST_BYTES) {
        batches.push({ params: [], tags: [], metrics: [] });
        bytes = 0;
      }
      (batches.at(-1)![kind] as unknown[]).push(entry);
      bytes += size;
    }
  }
  return batches;
}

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
