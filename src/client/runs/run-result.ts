import type { Warning } from '../../errors/warnings.ts';
import type { ModelOutcome } from '../../nodes/outcome.ts';
import type { DataType, NodeOutcome, RunFailure, StoredResult } from '../../store/runs.ts';

export type RunMetrics = Partial<Record<DataType, Record<string, number>>>;

export interface RunResult extends ModelOutcome, Pick<StoredResult, 'report' | 'mlflowUrl'> {
  readonly runId: string;
  readonly status: StoredResult['status'];
  readonly outputDir: string;
  readonly metrics: RunMetrics;
  readonly nodes: readonly Omit<NodeOutcome, 'checkpoint'>[];
  readonly warnings: readonly Warning[];
  readonly error: RunFailure | null;
}

export function runMetrics(metrics: StoredResult['metrics']): RunMetrics {
  const numbers = Object.entries(metrics).map(([dataType, values]) => [
    dataType,
    Object.fromEntries(Object.entries(values).map(([name, value]) => [name, Number(value)])),
  ]);
  return Object.fromEntries(numbers);
}

export function runResult(stored: StoredResult & ModelOutcome): RunResult {
  const { runId, status, outputDir, metrics, nodes, warnings, error, model, positiveLabel, drift, promotion } = stored;
  return {
    runId,
    status,
    outputDir,
    metrics: runMetrics(metrics),
    nodes: nodes.map(({ checkpoint: _, ...node }) => node),
    warnings,
    error,
    model,
    positiveLabel,
    threshold: stored.threshold,
    drift,
    promotion,
    report: stored.report,
    mlflowUrl: stored.mlflowUrl,
  };
}
