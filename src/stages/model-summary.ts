import type { LearningCurve } from '../ml/index.ts';
import type { PredictionColumns } from '../pipeline/definition.ts';
import type { Products } from '../store/checkpoints.ts';
import type { Store } from '../store/store.ts';
import { openTable } from '../store/tables.ts';
import { findColumn } from '../table/schema.ts';
import { sql } from '../table/sql.ts';
import type { Table } from '../table/table.ts';
import { forReport, rounded } from './diagnostics/for-report.ts';
import { type Importances, importancesOf, predictionModelOf } from './importances.ts';
import { TrainedModel } from './trained-model.ts';

/** What a model without features would say: the training labels' mean, or each class's share of them. */
export type Prior = { readonly mean: number } | { readonly shares: readonly number[] };

/** What the report shows of a model. It is small, and goes wherever the model's facts go. */
export interface ModelSummary {
  readonly prior?: Prior;
  readonly importances?: Importances & { readonly count: number };
  readonly learningCurve?: LearningCurve & { readonly iterations: readonly number[] };
}

const MOST_FEATURES = 20;
const MOST_POINTS = 200;

async function priorOf(train: Table, { task, labelCol, classes }: PredictionColumns): Promise<Prior | undefined> {
  if (!findColumn(await train.schema(), labelCol)) return undefined;
  const labels = train.select({ label: sql`${sql.id(labelCol)}::DOUBLE` });
  if (task === 'regression')
    return { mean: rounded((await labels.select({ mean: sql`avg(label)` }).toRows())[0]!.mean) };
  const rows = await labels.groupBy('label').agg({ share: sql`count(*) / sum(count(*)) OVER ()` }).toRows();
  const shares = new Map<number, number>(rows.map(({ label, share }) => [label, share]));
  const length = classes?.length ?? Math.max(...shares.keys()) + 1;
  return { shares: Array.from({ length }, (_, index) => shares.get(index) ?? 0) };
}

function thinned({ metric, train, validation }: LearningCurve): ModelSummary['learningCurve'] {
  const { length } = train ?? validation ?? [];
  const step = Math.ceil(length / MOST_POINTS);
  const isKept = (_: unknown, index: number): boolean => index % step === 0 || index === length - 1;
  const iterations = Array.from({ length }, (_, index) => index + 1).filter(isKept);
  return { metric, iterations, train: train?.filter(isKept), validation: validation?.filter(isKept) };
}

/** A trained model's products, with its summary among the facts. */
export async function withSummary(store: Store, made: Products): Promise<Products> {
  const summary = await forReport(async (): Promise<ModelSummary> => {
    const { members, facts } = await TrainedModel.load(store, made);
    const estimators = members.map((member) => member.at(-1)!);
    const all = importancesOf(estimators);
    const curve = predictionModelOf(estimators[0]!)?.learningCurve;
    return {
      prior: await priorOf(await openTable(store, made.tables!.train!), facts.columns),
      importances: all && { ...all, features: all.features.slice(0, MOST_FEATURES), count: all.features.length },
      learningCurve: curve && thinned(curve),
    };
  });
  return { ...made, facts: { ...made.facts, summary } };
}
