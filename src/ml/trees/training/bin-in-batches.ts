import type { Column } from '../../../table/schema.ts';
import type { Table } from '../../../table/table.ts';
import { type DenseMatrix, type FeatureSpace, featuresOfChunk } from '../../core/features.ts';
import { scanTrainingRows, type Targets, type TrainingColumns } from '../../core/training-data.ts';
import { type CApi, output } from '../lightgbm/c-api.ts';
import { Dataset } from '../lightgbm/dataset.ts';
import { formatParams, type NativeParams } from '../lightgbm/native-params.ts';

/** A table's features, counted but not read. */
export interface CountedRows {
  readonly source: TrainingColumns & { readonly table: Table };
  readonly column: Column;
  readonly space: FeatureSpace;
  readonly rowCount: number;
}

function scan(rows: CountedRows, take: (batch: DenseMatrix, firstRow: number) => void): Promise<Targets> {
  const { source, column, space, rowCount } = rows;
  return scanTrainingRows(source.table, source, rowCount, (chunk, firstRow) =>
    take(featuresOfChunk(chunk, column, space.size) as DenseMatrix, firstRow),
  );
}

/** The very rows from which LightGBM would find the bins of a whole matrix, so that both ways give one model. */
async function readSample(api: CApi, rows: CountedRows, params: NativeParams): Promise<DenseMatrix> {
  const settings = [rows.rowCount, formatParams(params)];
  const chosen = new Int32Array(output<number>((slot) => api.GetSampleCount(...settings, slot)));
  const rowCount = output<number>((slot) => api.SampleIndices(...settings, chosen, slot));
  const { size } = rows.space;
  const values = new Float64Array(rowCount * size);
  let next = 0;
  await scan(rows, (batch, firstRow) => {
    for (; next < rowCount && chosen[next]! < firstRow + batch.rowCount; next++) {
      for (let feature = 0; feature < size; feature++)
        values[feature * rowCount + next] = batch.values[feature * batch.rowCount + chosen[next]! - firstRow]!;
    }
  });
  return { layout: 'dense', rowCount, size, values };
}

/** Bins a table without ever holding it as doubles. Without a `reference`, that takes two passes over it. */
export async function binInBatches(
  api: CApi,
  rows: CountedRows,
  params: NativeParams,
  { reference, onBatch }: { reference?: Dataset; onBatch(batch: DenseMatrix, firstRow: number): void },
): Promise<Targets & { dataset: Dataset }> {
  const { rowCount, space } = rows;
  const dataset = reference
    ? Dataset.like(api, reference, rowCount, space.size)
    : Dataset.fromSample(api, await readSample(api, rows, params), rowCount, params);
  try {
    const targets = await scan(rows, (batch, firstRow) => {
      onBatch(batch, firstRow);
      dataset.push(batch, firstRow);
    });
    return { dataset, ...targets };
  } catch (error) {
    dataset.free();
    throw error;
  }
}
