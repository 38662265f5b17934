import type { Warning } from '../errors/warnings.ts';
import type { ModelOutcome } from '../store/model-facts.ts';
import type { DataType, NodeOutcome, RunFailure, StoredResult } from '../store/runs.ts';

export type RunMetrics = Partial<Record<DataType, Record<string, number>>>;

export interface RunResult extends ModelOutcome {
  readonly runId: string;
  readonly status: StoredResult['status'];
  readonly outputDir: string;
  readonly metrics: RunMetrics;
  readonly nodes: readonly Omit<NodeOutcome, 'checkpoint'>[];
  readonly warnings: readonly Warning[];
  readonly error: RunFailure | null;
}

export function runResult(stored: StoredResult): RunResult {
  const { runId, status, outputDir, metrics, nodes, warnings, error, model, drift, promotion } = stored;
  const numbers = Object.entries(metrics).map(([dataType, values]) => [
    dataType,
    Object.fromEntries(Object.entries(values).map(([name, value]) => [name, Number(value)])),
  ]);
  return {
    ...{ runId, status, outputDir, metrics: Object.fromEntries(numbers) },
    ...{ nodes: nodes.map(({ checkpoint: _, ...node }) => node), warnings, error },
    ...{ model, drift, promotion },
  };
}
