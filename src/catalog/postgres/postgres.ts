import { UserError } from '../../errors/user-error.ts';
import type { DataSet, DataSetContext } from '../data-set.ts';
import { parsePostgresOptions } from '../entry/options.ts';
import { hasPlaceholder } from '../entry/placeholders.ts';

/** A table or query of PostgreSQL. The driver is imported only when the server is needed. */
export const postgres: DataSet = {
  forEntry({ options, fill, ...rest }) {
    if (hasPlaceholder(String(options.query))) {
      throw new UserError('a value must not be pasted into query. Write $1 there, and params: ["${params.name}"].');
    }
    // These options still name their secrets, which is how the driver's errors are redacted.
    const parsed = parsePostgresOptions(fill(options));
    const entry = ({ projectDir }: DataSetContext) => ({ ...rest, options: parsed, projectDir });
    return {
      describeColumns: async (context) => (await import('./load.ts')).describePostgres(entry(context)),
      load: async (context) => (await import('./load.ts')).loadPostgres(entry(context)),
      save: async (table, context) => (await import('./save.ts')).savePostgres(entry(context), table, context),
    };
  },
};
