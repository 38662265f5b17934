import { withConnection } from '../duckdb/database.ts';
import { foldName } from '../schema.ts';

/** A node of DuckDB's parse tree, with the fields that cairnml looks at. */
interface TreeNode {
  /** Set on expressions. */
  readonly class?: string;
  readonly type?: string;
  readonly function_name?: string;
  /** What stands before the dot in a call: a schema, or the column whose method is called. */
  readonly schema?: string;
  /** The call in a FROM clause. */
  readonly function?: TreeNode;
  /** Set on types. */
  readonly id?: unknown;
  readonly children?: readonly TreeNode[];
  readonly column_names?: readonly string[];
  readonly table_name?: string;
  readonly schema_name?: string;
  readonly from_table?: TreeNode;
  readonly column_name_alias?: readonly string[];
  readonly join_type?: string;
  readonly left?: TreeNode;
  readonly right?: TreeNode;
  readonly cte_map?: { readonly map?: readonly { readonly key: string }[] };
  readonly modifiers?: readonly TreeNode[];
  readonly group_sets?: unknown;
  readonly aggregate_handling?: string;
  readonly sample?: unknown;
  readonly alias?: string;
  /** The names that a common table expression gives its columns. */
  readonly aliases?: unknown;
  readonly select_list?: readonly TreeNode[];
  /** Set on `COLUMNS(…)`, and on the ALL of an ORDER BY. */
  readonly columns?: unknown;
  readonly ref_type?: string;
  readonly orders?: readonly { readonly expression: TreeNode }[];
  readonly subquery?: { readonly node: TreeNode };
}

const SERIALIZE = 'SELECT json_serialize_sql($1::VARCHAR, skip_null := true, skip_empty := true, skip_default := true)';

/** The tree of one query, or undefined if DuckDB cannot give it. */
export async function parseQuery(text: string): Promise<TreeNode | undefined> {
  const result = await withConnection((connection) => connection.runAndReadAll(SERIALIZE, [text]));
  try {
    const { statements } = JSON.parse(String(result.value(0, 0))) as { statements?: { node: TreeNode }[] };
    return statements?.length === 1 ? statements[0]!.node : undefined;
  } catch {
    // DuckDB writes the number 1e999 as Infinity, which is not JSON.
    return undefined;
  }
}

/** Calls `visit` on every node, with the innermost SELECT around it. */
function walkTree(node: TreeNode, visit: (node: TreeNode, select?: TreeNode) => void, outer?: TreeNode): void {
  const select = node.type === 'SELECT_NODE' ? node : outer;
  visit(node, select);
  for (const child of Object.values(node)) if (typeof child === 'object' && child) walkTree(child, visit, select);
}

/** In the text that is parsed, a query's input tables have this name and their number. */
export const INPUT = 'cairnml_input_';

/** DuckDB parses these as columns, and reads the clock where no column has the name. */
const CLOCK_WORDS = new Set(['current_date', 'current_time', 'current_timestamp', 'localtime', 'localtimestamp']);
/** Operators that become a join, and functions that multiply rows. */
const REORDERING = new Set(['COMPARE_IN', 'COMPARE_NOT_IN', 'SUBQUERY', 'WINDOW', 'unnest', 'unlist']);

/** Which columns of its inputs a query can tell are there. */
interface ColumnUse {
  /** Every name in the query, folded. */
  readonly names: ReadonlySet<string>;
  /** A `*` may hand the other columns on, unchanged. */
  readonly passesRest: boolean;
}

/** What a query's parse tree says by itself. */
export interface Traits {
  /** Why it is not repeatable whatever its functions are, such as `reads "rates.csv"`. */
  readonly cause?: string;
  readonly functions: readonly string[];
  /** Each with the numbers of the inputs in the FROM clause that it belongs to. */
  readonly clockWords: readonly { readonly word: string; readonly inputs: readonly number[] }[];
  /** It only computes and filters the rows of one input. */
  readonly keepsOrder: boolean;
  /** Undefined where the query may depend on a column without naming it. */
  readonly columnUse?: ColumnUse | undefined;
}

/** The inputs whose columns a FROM clause offers under their own names. */
function inputsIn(from: TreeNode | undefined): number[] {
  if (from?.type === 'JOIN')
    return [from.left, /SEMI|ANTI/.test(from.join_type!) ? undefined : from.right].flatMap(inputsIn);
  return from?.table_name?.startsWith(INPUT) && !from.column_name_alias
    ? [Number(from.table_name.slice(INPUT.length))]
    : [];
}

function isPlainSelect({ from_table, cte_map, modifiers = [], group_sets, aggregate_handling }: TreeNode): boolean {
  return (
    from_table?.type === 'BASE_TABLE' &&
    !cte_map?.map &&
    !group_sets &&
    aggregate_handling === 'STANDARD_HANDLING' &&
    modifiers.length === 0
  );
}

/** `a.f(b)` is `f(a, b)`, unless `a` is where DuckDB keeps its functions. */
function argumentCount({ schema, children = [] }: TreeNode): number {
  return children.length + (schema && !/^(main|system)$/i.test(schema) ? 1 : 0);
}

const isStar = (node: TreeNode): boolean => node.class === 'STAR';
const passesRest = (select: TreeNode): boolean => select.select_list?.some(isStar) ?? true;

/** Whether a SELECT compares the columns of its `*`, or counts them, as `DISTINCT *` and `ORDER BY 2` do. */
function weighsItsColumns({ modifiers = [], group_sets, aggregate_handling }: TreeNode): boolean {
  const isOrdinal = ({ expression }: { expression: TreeNode }): boolean => /CONSTANT|COLLATE/.test(expression.class!);
  return (
    group_sets !== undefined ||
    aggregate_handling !== 'STANDARD_HANDLING' ||
    modifiers.some(({ type, orders }) => type === 'DISTINCT_MODIFIER' || orders?.some(isOrdinal))
  );
}

/** Whether a node takes columns by their places, by a pattern, or all together. */
function takesUnnamedColumns(node: TreeNode, select: TreeNode | undefined, hasStar: boolean): boolean {
  if (isStar(node)) return Boolean(node.columns) || !select?.select_list?.includes(node) || weighsItsColumns(select);
  if (node.class) return node.class === 'POSITIONAL_REFERENCE' || (!!node.subquery && passesRest(node.subquery.node));
  if (node.column_name_alias || node.aliases || node.ref_type === 'NATURAL') return true;
  const type = String(node.type);
  return type === 'PIVOT' || type === 'SHOW_REF' || (hasStar && type.endsWith('_NODE') && type !== 'SELECT_NODE');
}

function columnUseOf(tree: TreeNode): ColumnUse | undefined {
  const [texts, tables, values] = [new Set<string>(), new Set<string>(), new Set<string>()];
  const nodes: [TreeNode, TreeNode | undefined][] = [];
  walkTree(tree, (node, select) => {
    nodes.push([node, select]);
    for (const value of Object.values(node)) if (typeof value === 'string') texts.add(value);
    for (const name of node.class ? [] : [node.alias, node.table_name]) if (name) tables.add(foldName(name));
    if (node.column_names) values.add(node.column_names.at(-1)!);
  });
  const hasStar = nodes.some(([node]) => isStar(node));
  // A table's name, used as a value, is a struct of all its columns.
  if ([...values].some((name) => tables.has(foldName(name)) || /^unnamed_subquery/i.test(name))) return undefined;
  if (nodes.some(([node, select]) => takesUnnamedColumns(node, select, hasStar))) return undefined;
  // A subquery calls its second `a` `a_1`.
  const names = [...texts].map(foldName).flatMap((name) => [name, name.replace(/[_:]\d+$/, '')]);
  return { names: new Set(names), passesRest: hasStar && passesRest(tree) };
}

export function traitsOfTree(tree: TreeNode | undefined): Traits {
  if (!tree) return { cause: 'cannot be analysed', functions: [], clockWords: [], keepsOrder: false };
  const causes: string[] = [];
  const functions = new Set<string>();
  const clockWords: Traits['clockWords'][number][] = [];
  const ctes = new Set<string>();
  const tables: string[] = [];
  let keepsOrder = isPlainSelect(tree);
  walkTree(tree, (node, select) => {
    const name = node.function_name?.toLowerCase();
    if (name) functions.add(name);
    if (name === 'age' && argumentCount(node) !== 2) causes.push('calls age() with one argument');
    // In a FROM clause it is not the aggregate, but a macro that reads a table or a file by name.
    if (node.function?.function_name?.toLowerCase() === 'histogram') causes.push('calls histogram() in FROM');
    // Text without an offset gets the one that the time zone has today.
    if (node.id === 'TIME WITH TIME ZONE') causes.push('casts to TIMETZ');
    // Even a seeded sample depends on the number of threads.
    if (node.sample) causes.push('takes a random sample');
    const word = node.column_names?.length === 1 ? node.column_names[0]!.toLowerCase() : '';
    if (CLOCK_WORDS.has(word)) clockWords.push({ word, inputs: inputsIn(select?.from_table) });
    for (const { key } of node.cte_map?.map ?? []) ctes.add(key.toLowerCase());
    if (node.table_name) tables.push([node.schema_name ?? [], node.table_name].flat().join('.'));
    if (REORDERING.has(node.type!) || REORDERING.has(node.class!) || REORDERING.has(name!)) keepsOrder = false;
  });
  // A name with a dot may be a file even where a common table expression has it too.
  const outside = tables.find(
    (name) => name.includes('.') || !(name.startsWith(INPUT) || ctes.has(name.toLowerCase())),
  );
  const cause = outside === undefined ? causes[0] : `reads ${JSON.stringify(outside)}`;
  return { cause, functions: [...functions], clockWords, keepsOrder, columnUse: columnUseOf(tree) };
}
