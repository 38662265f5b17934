import { type Sql, sql } from '../../../table/sql.ts';
import { denseItem, denseVector } from '../../../table/vector.ts';
import { softmax } from '../../core/softmax.ts';
import type { Forest } from '../forest.ts';

const LOGARITHMIC = ['poisson', 'gamma', 'tweedie'];

/** A regressor's predictions, from its raw scores. */
export function predictions({ objective }: Forest, raw: Float64Array): Float64Array {
  if (LOGARITHMIC.includes(objective[0]!)) return raw.map(Math.exp);
  return objective.includes('sqrt') ? raw.map((root) => root * Math.abs(root)) : raw;
}

/** A score for each class. With two, the trees give only that of class 1: its log-odds, or its share of the rows. */
export function classScores({ objective }: Forest, raw: Float64Array[]): Float64Array[] {
  if (objective[0] === 'multiclass') return raw;
  const total = objective[0] === 'binary' ? 0 : 1;
  const second = raw[0]!;
  const first = new Float64Array(second.length);
  for (let row = 0; row < second.length; row++) first[row] = total - second[row]!;
  return [first, second];
}

export function probabilities({ objective, outputCount }: Forest, scores: Sql): Sql {
  const [name, setting = ''] = objective;
  const items = Array.from({ length: Math.max(2, outputCount) }, (_, index) => denseItem(scores, index));
  if (name === 'multiclass') return softmax(items);
  // A share is a sum of rounded numbers, and can end just outside its range.
  if (name !== 'binary') return denseVector(items.map((share) => sql`least(greatest(${share}, 0), 1)`));
  const slope = Number(setting.replace('sigmoid:', ''));
  return denseVector(items.map((score) => sql`1 / (1 + exp(${-slope} * ${score}))`));
}
