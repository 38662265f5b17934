import { isNumeric, requireColumn, type Schema } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { denseItem } from '../../table/vector.ts';
import { param } from './param.ts';
import { registerBuiltIn } from './registry.ts';
import { Transformer } from './transformer.ts';

const params = {
  probabilityCol: param.column('input', "Two probabilities, or one number: class 1's.").default('probability'),
  predictionCol: param.column('output', 'The prediction, which replaces any that is there.').default('prediction'),
  threshold: param.number('The positive class is predicted where its probability is above this.', { min: 0, max: 1 }),
  positiveIndex: param.integer('Which of the two classes is positive.', { min: 0, max: 1 }).default(1),
  classValues: param.numbers('What the prediction holds for each class.').default([0, 1]),
};

/** Predicts one of two classes from probabilities that no classifier gives directly, such as a blend's. */
export class DecisionThreshold extends Transformer<typeof params> {
  static {
    registerBuiltIn(DecisionThreshold, 'DecisionThreshold', params);
  }

  protected override checkColumns(): void {}

  protected apply(table: Table, schema: Schema): Table {
    const { probabilityCol, predictionCol, threshold, positiveIndex, classValues } = this.params;
    const [column, value] = [requireColumn(schema, probabilityCol), sql.id(probabilityCol)];
    const item = column.type === 'vector' ? denseItem(value, positiveIndex) : sql`${value}[${positiveIndex + 1}]`;
    const chance = sql`(${isNumeric(column) ? [sql`1 - ${value}`, value][positiveIndex] : item})::DOUBLE`;
    const decided = sql`if(${chance} > ${threshold}, ${classValues[positiveIndex]}, ${classValues[1 - positiveIndex]})`;
    return table.withColumn(predictionCol, sql`CASE WHEN NOT isnan(${chance}) THEN ${decided}::DOUBLE END`);
  }
}
