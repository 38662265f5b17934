import { readFileSync } from 'node:fs';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { denseVector, sparseVector } from '../../../src/table/vector.ts';

/** Rows with their `x` as the column `features`. */
export function featureTable(rows, { layout = 'dense', names = undefined } = {}) {
  const size = rows[0].x.length;
  const dense = denseVector(rows[0].x.map((_, index) => sql`x[${index + 1}]`));
  const filled = sql`list_filter(range(${size}), lambda i: x[i + 1] IS DISTINCT FROM 0)`;
  const sparse = sparseVector(filled, sql`list_transform(${filled}, lambda i: x[i + 1])`);
  const meta = { vector: { layout, size, names } };
  return Table.fromRows(rows).withColumns([{ name: 'features', value: layout === 'dense' ? dense : sparse, meta }]);
}

export const CAR_FEATURES = ['Cylinders', 'Displacement', 'Horsepower', 'Weight_in_lbs', 'Acceleration'];

/** As scripts/reference/linear.py reads them. */
export const cars = JSON.parse(readFileSync('node_modules/vega-datasets/data/cars.json', 'utf8'))
  .filter((car) => !Object.values(car).includes(null))
  .map((car, index) => ({
    x: CAR_FEATURES.map((name) => car[name]),
    mpg: car.Miles_per_Gallon,
    thrifty: Number(car.Miles_per_Gallon > 25),
    origin: ['USA', 'Europe', 'Japan'].indexOf(car.Origin),
    weight: (index % 4) * 0.75,
  }));

export const carTable = featureTable(cars, { names: CAR_FEATURES });

/** The cars, with other features. */
export function carsWith(change, options = {}) {
  return featureTable(
    cars.map((car, index) => ({ ...car, x: change(car.x, index) })),
    options,
  );
}

/** The largest difference between two nested lists, relative where a value is above 1. */
export function distance(actual, expected) {
  const [a, b] = [actual, expected].map((values) => [values].flat(3));
  if (a.length !== b.length) return Number.POSITIVE_INFINITY;
  return Math.max(...a.map((value, i) => Math.abs(value - b[i]) / Math.max(1, Math.abs(b[i]))));
}

export async function outputsOf(model, table, column = 'probability') {
  return (await model.transform(table).select(column).toRows()).map((row) => row[column]);
}
