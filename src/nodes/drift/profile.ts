import { compareTexts } from '../../ml/columns/category.ts';
import { countCategories } from '../../ml/columns/category-counts.ts';
import { leafStages } from '../../ml/core/stage-list.ts';
import { textsOf } from '../../ml/memory/readers.ts';
import { countRows } from '../../ml/memory/scan.ts';
import { type Column, isNumeric } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import type { MlStage } from '../model/ml-stage.ts';
import { binShares, decileEdges, sampleNumbers } from './bins.ts';

/** A profile without edges, as for a date or free text, only tells present values from missing ones. */
export interface NumberProfile {
  readonly kind: 'number';
  readonly name: string;
  readonly edges: readonly number[];
  /** For each bin, and last for the missing values. */
  readonly shares: readonly number[];
}

export interface CategoryProfile {
  readonly kind: 'category';
  readonly name: string;
  readonly sqlType: string;
  /** All categories, the most common first. */
  readonly categories: readonly string[];
  /** For each of the common categories, for the others together, for unseen ones, and for the missing values. */
  readonly shares: readonly number[];
}

/** How one input of a model is distributed in the training rows. */
export type InputProfile = NumberProfile | CategoryProfile;

export const COMMON_CATEGORIES = 20;
const MOST_CATEGORIES = 100_000;

/** Counted on every row, because a category that a sample misses would later pass for unseen. */
function profileCategories(
  found: ReadonlyMap<string | null, number>,
  rows: number,
  input: Column,
  most: number,
): CategoryProfile | undefined {
  const counts = [...found].flatMap(([text, count]) => (text === null ? [] : { text, count }));
  if (counts.length > most || (found.size === 0 && rows > 0)) return undefined;
  counts.sort((a, b) => b.count - a.count || compareTexts(a.text, b.text));
  const total = (some: typeof counts): number => some.reduce((sum, { count }) => sum + count, 0);
  const common = counts.slice(0, COMMON_CATEGORIES).map(({ count }) => count);
  return {
    kind: 'category',
    name: input.name,
    sqlType: input.sqlType,
    categories: counts.map(({ text }) => text),
    shares: [...common, total(counts.slice(COMMON_CATEGORIES)), 0, rows - total(counts)].map((count) => count / rows),
  };
}

/** `stages` tell which numbers are really categories. */
export async function profileInputs(
  table: Table,
  inputs: readonly Column[],
  stages: readonly MlStage[],
): Promise<InputProfile[]> {
  const rows = await countRows(table);
  const encoded = new Set(stages.flatMap(leafStages).flatMap((leaf) => leaf.categoryColumns()));
  const profiles = new Map<Column, InputProfile>();
  const isCategory = ({ name, type }: Column): boolean => encoded.has(name) || type === 'boolean';
  const candidates = inputs.filter((input) => isCategory(input) || input.type === 'string');
  const counts = await countCategories(
    table,
    candidates.map((input) => textsOf(input)),
    MOST_CATEGORIES + 1,
  );
  for (const [index, input] of candidates.entries()) {
    // Texts that seldom repeat are prose or ids, of which new rows always bring new ones.
    const most = isCategory(input) ? MOST_CATEGORIES : Math.min(MOST_CATEGORIES, Math.floor(rows / 10));
    const profile = profileCategories(counts[index]!, rows, input, most);
    if (profile) profiles.set(input, profile);
  }
  const others = inputs.filter((input) => !profiles.has(input));
  for (const [index, sample] of (await sampleNumbers(table, rows, others)).entries()) {
    const input = others[index]!;
    const edges = isNumeric(input) ? decileEdges(sample) : [];
    profiles.set(input, { kind: 'number', name: input.name, edges, shares: binShares(sample, edges) });
  }
  return inputs.map((input) => profiles.get(input)!);
}
