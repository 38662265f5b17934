import { positiveIndexOf } from '../../ml/core/classes.ts';
import type { Plan } from '../../pipeline/plan.ts';
import { loadCheckpoint } from '../../store/checkpoints.ts';
import type { Store } from '../../store/store.ts';
import type { Row } from '../../table/convert/rows.ts';
import { CHUNK_ROWS } from '../../table/duckdb/memory-table.ts';
import type { ColumnType } from '../../table/schema.ts';
import type { Explanation } from '../explanations.ts';
import type { Threshold } from '../predictions.ts';
import type { ModelId, ModelVersion } from '../registry/versions.ts';
import { loadTrainingRecord, type ModelMetadata } from '../stored-model.ts';
import { TrainedModel } from '../trained-model.ts';
import { Batcher } from './batcher.ts';
import { compileModel } from './compile-model.ts';
import { type Cells, rowReader } from './row-reader.ts';

export interface ModelDescription extends ModelId {
  readonly task: 'classification' | 'regression';
  readonly classes?: readonly string[];
  /** Of two classes, the positive one. With a threshold, it is the class that the threshold is about. */
  readonly positiveLabel?: string;
  /** What `model.threshold` gave. */
  readonly threshold?: Threshold;
  /** The fields that each row needs. */
  readonly inputs: readonly { readonly name: string; readonly type: ColumnType }[];
}

/** One version of a model, in memory. */
export interface ServedVersion {
  readonly description: ModelDescription;
  predict(rows: unknown): Promise<Row[]>;
  explain(rows: unknown): Promise<Explanation[]>;
}

export async function serveVersion(
  store: Store,
  { name, version, plan, checkpoint }: ModelVersion,
): Promise<ServedVersion> {
  const products = await loadCheckpoint<ModelMetadata>(store, checkpoint);
  const model = await TrainedModel.load(store, products);
  const { schema } = await loadTrainingRecord(store, products);
  const { config } = await store.objects.getRecord<Plan>(plan);
  const { inputs, isRowWise, run, explain } = await compileModel(model, schema, config.engine.timeZone);
  const read = rowReader(inputs, config.engine.timeZone);
  function answering<Result>(call: string, answer: (rows: readonly Cells[]) => Promise<Result[]>) {
    const batcher = new Batcher(answer, isRowWise ? CHUNK_ROWS : 0);
    return async (rows: unknown): Promise<Result[]> => {
      const cells = read(rows, call);
      return cells.length === 0 ? [] : batcher.add(cells);
    };
  }
  const { task, classes } = model.metadata.columns;
  const { positiveLabel } = model.metadata.threshold ?? model.metadata.columns;
  return {
    description: {
      name,
      version,
      task,
      classes,
      positiveLabel: classes?.length === 2 ? classes[positiveIndexOf({ classes }, positiveLabel)] : undefined,
      threshold: model.metadata.threshold,
      inputs: inputs.map((input) => ({ name: input.name, type: input.type })),
    },
    predict: answering('predict', run),
    explain: answering('explain', explain),
  };
}
