import { UserError } from '../errors/user-error.ts';
import type { Build, Inputs } from '../pipeline/definition.ts';
import type { Work } from '../pipeline/node/node.ts';
import type { Scope } from '../pipeline/node/scope.ts';
import { describeValue } from '../table/literal.ts';
import { Sql } from '../table/sql.ts';
import { Table } from '../table/table.ts';

/** What a user's function returned, as a table. */
export function asTable(result: unknown, what: string): Table {
  if (result instanceof Table) return result;
  if (result instanceof Sql) return Table.fromSql(result);
  let hint = '';
  if (Array.isArray(result)) hint = ' Wrap rows in Table.fromRows(rows).';
  if (typeof result === 'function') hint = ' If it is a template, call it, as in holdOut().';
  throw new UserError(`${what} must return a table or sql\`select …\`, but returned ${describeValue(result)}.${hint}`);
}

/** The inputs, as a list that says so when it is taken for a table. */
function asInputs(tables: readonly Table[]): Inputs {
  const refuse = (): never => {
    throw new UserError('build gets a list of tables. Put its first argument in brackets: ([table]) => …');
  };
  const verbs = Object.getOwnPropertyNames(Table.prototype).filter((name) => !(name in tables));
  const traps = Object.fromEntries(verbs.map((name) => [name, { value: refuse }]));
  const filter = (test: Parameters<Table[]['filter']>[0]): Table[] =>
    test instanceof Sql ? refuse() : [...tables].filter(test);
  return Object.defineProperties([...tables], { ...traps, filter: { value: filter } }) as unknown as Inputs;
}

/** Calls a step's `build`. Without one, the input passes through. */
export async function buildTable<C>(build: Build<C> | undefined, inputs: readonly Table[], context: C): Promise<Table> {
  if (build) return asTable(await build(asInputs(inputs), context), 'build');
  if (inputs.length === 1) return inputs[0]!;
  throw new UserError(
    `without build, a step passes one input through, but it has ${inputs.length}. Add a build function.`,
  );
}

/** The work of storing one table as it is. */
export async function storing(scope: Scope, table: Table): Promise<Work> {
  return {
    keyParts: await scope.fingerprint(table),
    schemas: { table: await table.schema() },
    run: async (workspace) => ({ tables: { table: await workspace.saveTable(table) } }),
  };
}
