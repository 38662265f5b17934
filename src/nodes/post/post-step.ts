import { writeSpreadsheetCsv } from '../../catalog/index.ts';
import { plainJson } from '../../config/plain-json.ts';
import { UserError } from '../../errors/user-error.ts';
import type { Inputs, PostContext, PostStep } from '../../pipeline/definition.ts';
import type { Node, Workspace } from '../../pipeline/node/node.ts';
import type { Products } from '../../store/checkpoints.ts';
import type { DataType } from '../../store/runs.ts';
import { type Lineage, lineageOf } from '../../table/query/compile.ts';
import { columnNames, foldName } from '../../table/schema.ts';
import { Sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { isPlainObject } from '../../values/json.ts';
import { asTable, buildTable } from '../build-table.ts';
import { type DataSets, openOutput } from '../data-sets.ts';
import type { NodeKind, Run } from '../node-kind.ts';
import { tableStep } from '../steps.ts';
import { postId } from './ids.ts';
import { postContext, REPORTING } from './post-context.ts';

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
async function buildPost(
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
  // A vector that the step only passed along is dropped, because it would repeat the flat columns.
  const flat = [...storedNames].filter((name) => name.startsWith(`${vector}_`));
  return column && flat.every((name) => columnNames(schema).includes(name)) ? result.drop(column.name) : result;
}

function tableOf(result: unknown): Table | undefined {
  if (result instanceof Table || result instanceof Sql) return asTable(result, 'build');
  return Array.isArray(result) && result.length > 0 && result.every(isPlainObject) ? Table.fromRows(result) : undefined;
}

async function storeTable(workspace: Workspace, table: Table, filename: string): Promise<Products> {
  const stored = await workspace.saveTable(table);
  if (filename.endsWith('.parquet')) return { tables: { table: stored }, files: { [filename]: stored.object } };
  if (!filename.endsWith('.csv'))
    throw new UserError(`a table cannot be written as "${filename}". End filename in .csv or .parquet.`);
  const rows = await workspace.openTable(stored);
  return {
    tables: { table: stored },
    files: { [filename]: await workspace.saveFile((path) => writeSpreadsheetCsv(rows, path)) },
  };
}

async function storeValue(workspace: Workspace, { output, filename }: PostStep, result: unknown): Promise<Products> {
  if (result === undefined) return {};
  const isFile = typeof result === 'string' || result instanceof Uint8Array;
  const content = isFile ? result : `${JSON.stringify(plainJson(result, 'the result'), null, 2)}\n`;
  const name = filename ?? `${output}.${typeof result === 'string' ? 'txt' : isFile ? 'bin' : 'json'}`;
  return { files: { [name]: await workspace.saveBytes(Buffer.from(content)) } };
}

function postStepNode(dataSets: DataSets, post: PostStep, dataType: DataType, earlier: readonly string[]): Node {
  const step = tableStep('post', post);
  const { tables, after, ...reads } = dataSets.resolve(step, post.inputs ?? [], dataType);
  return {
    id: postId(post),
    stage: 'post',
    step,
    dataType,
    ...reads,
    after: [...after, ...earlier],
    exports: [{ filesIn: REPORTING }],
    async prepare(scope) {
      if (post.run ? post.inputs || post.build : !post.inputs) {
        throw new UserError('a post step has either inputs, with build(inputs, context), or else run(context).');
      }
      post.check?.(scope.context(), scope.session.code.definition.model?.estimator.name);
      const inputs = await tables(scope);
      scope.needRows();
      const opened = await Promise.all(
        inputs.map((table, index) => {
          const output = dataSets.findOutput(post.inputs![index]!, dataType);
          return output ? openOutput(scope, output) : table;
        }),
      );
      return {
        keyParts: undefined,
        async run(workspace) {
          const context = postContext(scope, dataSets, {});
          const result = await (post.run ? post.run(context) : buildPost(post, { stored: inputs, opened }, context));
          // A step that returns nothing is there for its effects, which a checkpoint cannot bring back.
          if (result === undefined) scope.markUnrepeatable('it returns nothing to store');
          const table = tableOf(result);
          if (!table) return storeValue(workspace, post, result);
          await scope.fingerprint(table);
          return storeTable(workspace, table, post.filename ?? `${post.output}.parquet`);
        },
      };
    },
  };
}

function dataTypeOf({ tags: own }: PostStep, tags: readonly string[]): DataType {
  const matched = own.filter((tag) => tags.includes(tag));
  const isTest = (tag: string): boolean => tag === 'predict' || tag === 'evaluate';
  if (matched.some(isTest)) return 'test';
  return matched.includes('train') || (tags.includes('train') && !tags.some(isTest)) ? 'train' : 'test';
}

function wantedIds(steps: readonly PostStep[], { hasTag }: Run): string[] {
  return steps.filter(({ tags }) => tags.some(hasTag)).map(postId);
}

/** Each step waits for all other stages and for the steps above it, because it may load whatever they made. */
export const postStepKind: NodeKind = {
  outputs: ({ definition }) =>
    (definition.post?.steps ?? []).map((step) => [
      { name: step.output, node: postId(step), table: 'table', stage: 'post', step: tableStep('post', step) },
    ]),
  nodes(run) {
    const before = run.neededSoFar();
    return (run.definition.post?.steps ?? []).map((step, index, steps) => {
      const earlier = [...before, ...wantedIds(steps.slice(0, index), run)];
      return postStepNode(run.dataSets, step, dataTypeOf(step, run.settings.tags), earlier);
    });
  },
  wanted: (run) => wantedIds(run.definition.post?.steps ?? [], run),
};
