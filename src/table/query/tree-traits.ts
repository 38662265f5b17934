import { type TreeNode, walkTree } from './parse-tree.ts';

/** In the text that is parsed, a query's input tables have this name and their number. */
export const INPUT = 'cairnml_input_';

/** DuckDB parses these as columns, and reads the clock where no column has the name. */
const CLOCK_WORDS = new Set(['current_date', 'current_time', 'current_timestamp', 'localtime', 'localtimestamp']);
/** Operators that become a join, and functions that multiply rows. */
const REORDERING = new Set(['COMPARE_IN', 'COMPARE_NOT_IN', 'SUBQUERY', 'WINDOW', 'unnest', 'unlist']);

/** What a query's parse tree says by itself. */
export interface Traits {
  /** Why it is not repeatable whatever its functions are, such as `reads "rates.csv"`. */
  readonly cause?: string;
  readonly functions: readonly string[];
  /** Each with the numbers of the inputs in the FROM clause that it belongs to. */
  readonly clockWords: readonly { readonly word: string; readonly inputs: readonly number[] }[];
  /** It only computes and filters the rows of one input. */
  readonly keepsOrder: boolean;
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
  return { cause, functions: [...functions], clockWords, keepsOrder };
}
