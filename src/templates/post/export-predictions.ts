import { refuseUnknown } from '../../errors/options.ts';
import { UserError } from '../../errors/user-error.ts';
import type { PostStep } from '../../pipeline/definition.ts';
import { requireColumn } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import { isPlainObject } from '../../values/json.ts';

export interface ExportOptions {
  /** The data set's name. A catalog entry of this name gets the rows. */
  readonly output: string;
  /** A list of names, or `{ newName: 'oldName' }`. All columns by default. */
  readonly columns?: readonly string[] | Readonly<Record<string, string>>;
  readonly filename?: string;
  readonly tags?: readonly string[];
}

function chosenColumns(columns: ExportOptions['columns']): [name: string, source: string][] | undefined {
  if (columns === undefined) return undefined;
  const pairs = Array.isArray(columns) ? columns.map((name) => [name, name]) : Object.entries(columns ?? {});
  const isValid = typeof columns === 'object' && pairs.every(([, source]) => typeof source === 'string');
  if (isValid && pairs.length > 0) return pairs as [string, string][];
  throw new UserError(
    "exportPredictions: columns must be a list of names, or an object such as { id: 'customer_id' }.",
  );
}

/** Chosen columns of the predictions as a data set of their own. */
export function exportPredictions(options: ExportOptions): PostStep {
  if (!isPlainObject(options))
    throw new UserError('exportPredictions takes an object, as in exportPredictions({ output: … }).');
  const { output, columns, filename, tags = ['predict'] } = options;
  return {
    output,
    filename,
    tags,
    inputs: ['predictions'],
    check() {
      refuseUnknown(options, ['output', 'columns', 'filename', 'tags'], 'exportPredictions option');
      chosenColumns(columns);
    },
    async build([predictions]) {
      const schema = await predictions.schema();
      const chosen = chosenColumns(columns)?.map(
        ([name, source]) => sql`${sql.id(requireColumn(schema, source).name)} AS ${sql.id(name)}`,
      );
      // The vector of probabilities repeats their columns, and few tools read it.
      const flat = schema.filter(({ type }) => type !== 'vector').map(({ name }) => name);
      return predictions.select(...(chosen ?? flat));
    },
  };
}
