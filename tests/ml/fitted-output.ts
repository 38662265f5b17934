import { collectWarnings } from '../../src/errors/warnings.ts';
import { Estimator } from '../../src/ml/index.ts';
import { Table } from '../../src/table/table.ts';

export const xToOut = { inputCol: 'x', outputCol: 'out' };

/** A table with the one column `x`. */
export function tableOf(values) {
  return Table.fromRows(values.map((x) => ({ x })));
}

export async function valuesOf(table, name = 'out') {
  return (await table.toRows()).map((row) => row[name]);
}

/** The column `out` for these values of `x`, after a fit on `train`. */
export async function outputOf(stage, train, test = train) {
  const model = stage instanceof Estimator ? await stage.fit(tableOf(train)) : stage;
  return valuesOf(model.transform(tableOf(test)));
}

export async function warningsOf(work) {
  return (await collectWarnings(work)).warnings.map(({ message }) => message);
}
