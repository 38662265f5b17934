import { UserError } from '../../errors/user-error.ts';
import type { Inputs, PostContext, PostStep } from '../../pipeline/definition.ts';
import { type Lineage, lineageOf } from '../../table/query/compile.ts';
import { columnNames, foldName } from '../../table/schema.ts';
import { Sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { asTable, buildTable } from '../build-table.ts';

// Among a post step's inputs, predictions have the vector `probability` beside their stored columns. A step that gives
// that name to a column of its own gets the stored columns alone, or its SQL would read the vector in that one's place.

async function built(build: NonNullable<PostStep['build']>, inputs: Table[], context: PostContext): Promise<unknown> {
  const result = await build(inputs as unknown as Inputs, context);
  if (!(result instanceof Table || result instanceof Sql)) return result;
  const table = asTable(result, 'build');
  await table.schema();
  return table;
}

/** Whether the SQL of a table gives this name to a value, even one that its result leaves out. */
async function givesName(table: Table, name: string, inputs: readonly Table[]): Promise<boolean> {
  const stepsOf = async ({ relation }: Table): Promise<Lineage['steps']> => (await lineageOf(relation)).steps;
  const given = new Set((await Promise.all(inputs.map(stepsOf))).flat());
  const code = (await stepsOf(table))
    .flatMap((step) => (step.kind === 'query' && !given.has(step) ? step.parts : []))
    .map((part) => ('text' in part ? part.text : ' '));
  return `${code.join('')} `
    .toLowerCase()
    .replace(/[\s",)]+/g, ' ')
    .includes(` as ${name.toLowerCase()} `);
}

/** `opened` are the inputs with their vectors. */
export async function buildPost(
  { build }: PostStep,
  { stored, opened }: Record<'stored' | 'opened', Table[]>,
  context: PostContext,
): Promise<unknown> {
  if (!build) return buildTable(undefined, stored, context);
  const names = async (tables: Table[]): Promise<string[]> =>
    (await Promise.all(tables.map((table) => table.schema()))).flatMap(columnNames);
  const storedNames = new Set(await names(stored));
  const vector = (await names(opened)).find((name) => !storedNames.has(name));
  if (vector === undefined) return build(opened as unknown as Inputs, context);

  let result: unknown;
  try {
    result = await built(build, opened, context);
  } catch (error) {
    if (!(error instanceof UserError && (error.message.includes(vector) || error.message.includes('STRUCT'))))
      throw error;
    return built(build, stored, context).catch(() => Promise.reject(error));
  }
  if (!(result instanceof Table)) return result;
  const schema = await result.schema();
  const column = schema.find(({ name }) => foldName(name) === foldName(vector));
  if (column ? column.type !== 'vector' : await givesName(result, vector, opened))
    return built(build, stored, context).catch(() => result);
  // Where it was only passed along, it would repeat the flat columns.
  const flat = [...storedNames].filter((name) => name.startsWith(`${vector}_`));
  return column && flat.every((name) => columnNames(schema).includes(name)) ? result.drop(column.name) : result;
}
