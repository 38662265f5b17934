import { UserError } from '../errors/user-error.ts';
import type { Build, Inputs } from '../pipeline/definition.ts';
import type { Work } from '../pipeline/node.ts';
import type { Scope } from '../pipeline/scope.ts';
import { describeValue } from '../table/literal.ts';
import { Sql } from '../table/sql.ts';
import { Table } from '../table/table.ts';

/** What a user's function returned, as a table. */
export function asTable(result: unknown, what: string): Table {
  if (result instanceof Table) return result;
  if (result instanceof Sql) return Table.fromSql(result);
  const hint = Array.isArray(result) ? ' Wrap rows in Table.fromRows(rows).' : '';
  throw new UserError(`${what} must return a table or sql\`select …\`, but returned ${describeValue(result)}.${hint}`);
}

/** Calls a step's `build`. Without one, the input passes through. */
export async function buildTable<C>(build: Build<C> | undefined, inputs: readonly Table[], context: C): Promise<Table> {
  if (build) return asTable(await build(inputs as Inputs, context), 'build');
  if (inputs.length === 1) return inputs[0]!;
  throw new UserError(
    `without build, a step passes one input through, but it has ${inputs.length}. Add a build function.`,
  );
}

/** The work of storing one table as it is. */
export async function storing(scope: Scope, table: Table): Promise<Work> {
  return {
    recipe: await scope.fingerprint(table),
    schemas: { table: await table.schema() },
    run: async (workspace) => ({ tables: { table: await workspace.saveTable(table) } }),
  };
}
