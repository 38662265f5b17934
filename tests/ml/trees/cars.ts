import { readFileSync } from 'node:fs';
import { VectorAssembler } from '../../../src/ml/columns/vector-assembler.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { sparseVector } from '../../../src/table/vector.ts';

export const FEATURES = ['Cylinders', 'Displacement', 'Horsepower', 'Acceleration', 'Miles_per_Gallon', 'maker'];

const records = JSON.parse(readFileSync('node_modules/vega-datasets/data/cars.json', 'utf8'));
const makerOf = (car) => car.Name.split(' ')[0];
const makers = [...new Set(records.map(makerOf))];

export const carRows = records.map((car, id) => ({
  ...Object.fromEntries(FEATURES.map((name) => [name, car[name]])),
  id,
  maker: makers.indexOf(makerOf(car)),
  late: car.Year >= '1977',
  year: Number(car.Year.slice(0, 4)),
  origin: ['USA', 'Europe', 'Japan'].indexOf(car.Origin),
  tons: car.Weight_in_lbs / 2000,
  weight: (id % 4) * 0.75,
  held: id % 3 === 0,
}));

const values = sql`[${sql.join(FEATURES.map((name) => sql`coalesce(${sql.id(name)}::DOUBLE, 'nan')`))}]`;

/** The table of scripts/reference/trees.py, with its features as `features` and as `sparse`. Two have missing values. */
export const cars = new VectorAssembler({ inputCols: FEATURES, outputCol: 'features', handleInvalid: 'keep' })
  .transform(Table.fromRows(carRows))
  .withColumns([
    {
      name: 'sparse',
      value: sparseVector(sql`range(${FEATURES.length})`, values),
      meta: { vector: { layout: 'sparse', size: FEATURES.length, names: FEATURES } },
    },
  ]);

export function largestGap(actual, expected) {
  if (actual.length !== expected.length) throw new Error(`${actual.length} numbers, not ${expected.length}`);
  return Math.max(...Array.from(actual, (value, index) => Math.abs(value - expected[index])));
}

/** A model's numbers as Python's `predict` gives them, row after row. */
export async function predictionsOf(model, table) {
  const rows = await model.transform(table).toRows();
  return rows.flatMap(({ probability, prediction }) =>
    probability?.length === 2 ? probability[1] : (probability ?? prediction),
  );
}
