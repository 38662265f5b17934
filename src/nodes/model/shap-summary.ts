import { Unexplainable } from '../../ml/core/contributions.ts';
import { featureColumns } from '../../ml/core/features.ts';
import { underived } from '../../ml/memory/derived.ts';
import { featuresOf, numbersOf } from '../../ml/memory/readers.ts';
import { pickRows, withFixedOrder } from '../../ml/memory/rows.ts';
import { collect, countRows, isShort, readColumns, scanColumns } from '../../ml/memory/scan.ts';
import { ModelExplainer } from '../../models/explanations.ts';
import type { ShapSummary } from '../../models/stored-model.ts';
import type { TrainedModel } from '../../models/trained-model.ts';
import { hasFixedOrder } from '../../table/query/row-order.ts';
import { isNumeric } from '../../table/schema.ts';
import { nameList, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { seededRandom } from '../../values/random.ts';

const MOST_COLUMNS = 12;
const [FEWEST_ROWS, MOST_ROWS] = [20, 100];
// A bound on time would make the checkpoint depend on the machine. A step takes about 5 ns.
const [LEAST_STEPS, STEPS_PER_TRAINING_ROW] = [3.7e6, 100];

/** Rows from all over the table. `work` is the steps that it takes to explain one. */
async function sampleOf(table: Table, keys: readonly string[], work: number): Promise<Table> {
  const count = await countRows(table);
  const affordable = Math.floor(Math.max(LEAST_STEPS, STEPS_PER_TRAINING_ROW * count) / work);
  const length = Math.min(Math.max(affordable, FEWEST_ROWS), MOST_ROWS, count);
  if (!(await isShort(table))) {
    // By the keys, because numbering the rows would read all of every column, on one core.
    const picked = table.filter(sql`hash(${nameList(keys)}) % ${Math.floor(count / length)} = 0`);
    return withFixedOrder(picked.orderBy(...keys).limit(length));
  }
  const random = seededRandom(0, 0);
  const positions = Int32Array.from({ length }, (_, at) => {
    const [first, next] = [at, at + 1].map((edge) => Math.floor((edge * count) / length)) as [number, number];
    return first + Math.floor(random() * (next - first));
  });
  return pickRows(table, positions);
}

/** Each number's rank among them, from 0 to 100, or null where it is missing. */
function ranksOf(numbers: Float64Array): (number | null)[] {
  const sorted = numbers.filter((value) => !Number.isNaN(value)).sort();
  const middle = (value: number): number => (sorted.indexOf(value) + sorted.lastIndexOf(value)) / 2;
  const [low, high] = [middle(sorted[0]!), middle(sorted.at(-1)!)];
  return Array.from(numbers, (value) =>
    Number.isNaN(value) ? null : high === low ? 50 : Math.round((100 * (middle(value) - low)) / (high - low)),
  );
}

const short = (value: number): number => Number(value.toPrecision(3));

/** The input columns' contributions in a sample of these rows, if the model has explanations. */
export async function shapSummary(
  model: TrainedModel,
  rows: Table,
  keys: readonly string[],
): Promise<ShapSummary | undefined> {
  const explainer = await ModelExplainer.of(model, rows, { isSketch: true }).catch((error: unknown) =>
    error instanceof Unexplainable ? undefined : Promise.reject(error),
  );
  if (!explainer) return undefined;
  const { names, classes, work } = explainer;
  const sample = await sampleOf(rows, keys, work);
  const { table, column } = await explainer.withTerms(sample);
  async function* batches(): AsyncGenerator<Float64Array[]> {
    for await (const [matrix] of scanColumns(table, [featuresOf(column, column.meta!.vector!.size)]))
      yield featureColumns(matrix);
  }
  const terms = await collect(batches());
  const rowCount = terms[0]?.length;
  if (!rowCount) return undefined;
  const top = names
    .map((name, at) => {
      const values = classes.flatMap((_, score) => [...terms[score * (names.length + 2) + 2 + at]!]);
      return { name, values, importance: values.reduce((sum, value) => sum + Math.abs(value), 0) / values.length };
    })
    .sort((a, b) => b.importance - a.importance)
    .slice(0, MOST_COLUMNS);
  // A stage in SQL may drop rows or reorder them.
  const isAligned =
    (await underived(table)) === (await underived(sample)) ||
    (rowCount === (await countRows(sample)) && (await hasFixedOrder(table.relation)));
  const ranked = model.metadata.inputs.filter(
    (input) =>
      isAligned && (isNumeric(input) || input.type === 'boolean') && top.some(({ name }) => name === input.name),
  );
  const ranks = (await readColumns(sample, ranked.map(numbersOf))).map(ranksOf);
  const [first] = classes;
  return {
    score: explainer.describe(classes.length > 1 ? 'each class' : first === undefined ? first : JSON.stringify(first)),
    rowCount,
    count: names.length,
    columns: top.map(({ name, importance, values }) => ({
      name,
      importance: short(importance),
      ...(classes.length === 1 && {
        values: values.map(short),
        ranks: ranks[ranked.findIndex((input) => input.name === name)],
      }),
    })),
  };
}
