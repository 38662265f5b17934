import { tallyCategories, Unseen } from '../../ml/columns/category-counts.ts';
import { positionsOf } from '../../ml/columns/lookup.ts';
import { textsOf } from '../../ml/memory/readers.ts';
import { countRows } from '../../ml/memory/scan.ts';
import { requireColumn } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { binLabels, binShares, psiOf, sampleNumbers } from './bins.ts';
import type { DriftBin, DriftMetadata, InputDrift } from './ids.ts';
import { type CategoryProfile, COMMON_CATEGORIES, type InputProfile } from './profile.ts';

const EXAMPLE_LENGTH = 100;

/** The test rows in a profile's bins. `labels` leaves out the last bin, that of the missing values. */
interface Binned extends Pick<InputDrift, 'unseen'> {
  readonly labels: readonly string[];
  readonly shares: readonly number[];
}

async function binCategories(table: Table, rows: number, profiles: readonly CategoryProfile[]): Promise<Binned[]> {
  const schema = await table.schema();
  const found = profiles.map(({ shares }) => ({ counts: shares.map(() => 0), unseen: new Unseen() }));
  const readers = profiles.map(({ name, sqlType }) => textsOf(requireColumn(schema, name), sqlType));
  await tallyCategories(table, readers, (position, text, count) => {
    const { counts, unseen } = found[position]!;
    const place = positionsOf(profiles[position]!.categories).get(text);
    const other = counts.length - 3;
    counts[text === null ? other + 2 : place === undefined ? other + 1 : Math.min(place, other)]! += count;
    if (text !== null && place === undefined) unseen.add([...text].slice(0, EXAMPLE_LENGTH).join(''), count);
  });
  return found.map(({ counts, unseen }, position) => ({
    labels: [...profiles[position]!.categories.slice(0, COMMON_CATEGORIES), '(other)', '(unseen)'],
    shares: counts.map((count) => count / rows),
    unseen: { rows: unseen.rows, examples: unseen.examples },
  }));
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
  const rows = await countRows(table);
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
  for (const [index, binned] of (await binCategories(table, rows, categories)).entries())
    measured.push(compare(categories[index]!, binned));
  measured.sort((a, b) => b.input.psi - a.input.psi);
  return { drift: { rows, inputs: measured.map(({ input }) => input) }, histograms: measured.map(({ bins }) => bins) };
}
