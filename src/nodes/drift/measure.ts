import { categoryText } from '../../ml/columns/category.ts';
import { indexOfText } from '../../ml/columns/lookup.ts';
import { requireColumn } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { binLabels, binShares, countTexts, psiOf, sampleNumbers } from './bins.ts';
import type { DriftBin, DriftMetadata, InputDrift } from './ids.ts';
import { type CategoryProfile, COMMON_CATEGORIES, type InputProfile } from './profile.ts';

const EXAMPLES = 3;
const EXAMPLE_LENGTH = 100;

/** The test rows in a profile's bins. `labels` leaves out the last bin, that of the missing values. */
interface Binned extends Pick<InputDrift, 'unseen'> {
  readonly labels: readonly string[];
  readonly shares: readonly number[];
}

async function binCategories(texts: Table, rows: number, profile: CategoryProfile): Promise<Binned> {
  const common = profile.categories.slice(0, COMMON_CATEGORIES);
  const [other, unseen, missing] = [common.length, common.length + 1, common.length + 2];
  const bin = sql`CASE WHEN text IS NULL THEN ${missing} WHEN place IS NULL THEN ${unseen} ELSE least(place, ${other}) END`;
  const bins = await texts
    .withColumn('place', indexOfText(profile.categories, sql`text`))
    .withColumn('bin', bin)
    .groupBy('bin')
    .agg({ count: sql`sum(count)`, examples: sql`min(left(text, ${EXAMPLE_LENGTH}), ${EXAMPLES})` })
    .toRows<{ bin: number; count: number; examples: string[] }>();
  const at = (index: number): (typeof bins)[number] | undefined => bins.find((found) => found.bin === index);
  return {
    labels: [...common, '(other)', '(unseen)'],
    shares: profile.shares.map((_, index) => (at(index)?.count ?? 0) / rows),
    unseen: { rows: at(unseen)?.count ?? 0, examples: at(unseen)?.examples ?? [] },
  };
}

function compare({ name, shares: train }: InputProfile, test: Binned): { input: InputDrift; bins: DriftBin[] } {
  const bins = [...test.labels, '(missing)']
    .map((label, index) => ({ label, train: train[index]!, test: test.shares[index]! }))
    .filter((bin) => bin.train > 0 || bin.test > 0);
  const nullRate = { train: train.at(-1)!, test: test.shares.at(-1)! };
  return { bins, input: { name, psi: psiOf(bins), nullRate, unseen: test.unseen } };
}

/** How far these rows are from those that the profiles describe. */
export async function measureDrift(table: Table, profiles: readonly InputProfile[]): Promise<DriftMetadata> {
  const rows = await table.count();
  if (rows === 0) return { drift: { rows, inputs: [] }, histograms: [] };
  const schema = await table.schema();
  const numbers = profiles.filter((profile) => profile.kind === 'number');
  const samples = await sampleNumbers(
    table,
    rows,
    numbers.map(({ name }) => requireColumn(schema, name)),
  );
  const measured = numbers.map((profile, index) =>
    compare(profile, { labels: binLabels(profile.edges), shares: binShares(samples[index]!, profile.edges) }),
  );
  const categories = profiles.filter((profile) => profile.kind === 'category');
  const counts = await countTexts(
    table,
    categories.map(({ name, sqlType }) => categoryText(requireColumn(schema, name), sqlType)),
  );
  for (const [index, profile] of categories.entries())
    measured.push(compare(profile, await binCategories(counts[index]!, rows, profile)));
  measured.sort((a, b) => b.input.psi - a.input.psi);
  return { drift: { rows, inputs: measured.map(({ input }) => input) }, histograms: measured.map(({ bins }) => bins) };
}
