import { UserError } from '../../errors/user-error.ts';
import type { Schema } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { classIndex } from '../core/classes.ts';
import { param } from '../core/param.ts';
import { requireNumbers } from '../core/predictor.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { Transformer } from '../core/transformer.ts';
import { failOn, nanAsNull } from './invalid-values.ts';
import { textAt } from './lookup.ts';

const params = {
  inputCol: param.column('input', 'The indices.'),
  outputCol: param.column('output', 'The labels.'),
  labels: param
    .strings("The label of each index. By default, those of the column's StringIndexer or classifier.")
    .optional(),
};

/** Turns indices back into their labels. A null, and the index for unseen categories, become null. */
export class IndexToString extends Transformer<typeof params> {
  static {
    registerBuiltIn(IndexToString, 'IndexToString', params);
  }

  // The labels of a stage before this one are not known until it is fitted.
  override transformSchema(schema: Schema): Promise<Schema> {
    return this.params.labels ? super.transformSchema(schema) : this.withParams({ labels: [] }).transformSchema(schema);
  }

  protected apply(table: Table, schema: Schema): Table {
    const { inputCol, outputCol } = this.params;
    const { meta } = requireNumbers(schema, inputCol);
    const labels = this.params.labels ?? meta?.labels ?? meta?.classValues?.map(String);
    if (!labels) throw new UserError(`"${inputCol}" carries no labels. Give them in the param labels.`);
    const value = nanAsNull(sql.id(inputCol));
    const index = !this.params.labels && meta?.classValues ? sql`${classIndex(meta, value)}::DOUBLE` : value;
    const isUnseen = meta?.hasUnseen ? sql`${index} = ${labels.length}` : false;
    const fail = failOn(
      `IndexToString: "${inputCol}" holds `,
      index,
      `, which is no index into ${labels.length} labels.`,
    );
    const otherwise = sql`CASE WHEN ${index} IS NULL OR ${isUnseen} THEN NULL ELSE ${fail} END`;
    return table.withColumn(outputCol, sql`coalesce(${textAt(labels, index)}, ${otherwise})`);
  }
}
