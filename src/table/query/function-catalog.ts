import { withConnection } from '../duckdb/database.ts';
import { parseQuery, traitsOfTree } from './parse-tree.ts';

/** The build asks the catalog once, because asking would add a tenth of a second to every process. */
declare const CAIRNML_REPEATABLE_FUNCTIONS: string | undefined;

/** The catalog calls these consistent, though they read the clock, the session or a random sample. */
const MISLISTED = [
  'current_localtime',
  'current_localtimestamp',
  'current_setting',
  'getvariable',
  'reservoir_quantile',
];
/**
 * The catalog gives table functions no stability, and all but these read a file or the database.
 * `error` is volatile only so that it is not folded, and `unlist` is syntax.
 */
const UNLISTED = [
  'range',
  'generate_series',
  'unnest',
  'repeat',
  'repeat_row',
  'json_each',
  'json_tree',
  'error',
  'unlist',
];

const CATALOG = `
  SELECT lower(function_name), coalesce(stability = 'CONSISTENT', false), macro_definition FROM duckdb_functions()
  WHERE function_type IN ('scalar', 'aggregate', 'macro') ORDER BY ALL`;

/** The functions whose result depends on their arguments alone, from DuckDB's catalog, with macros expanded. */
export async function askRepeatableFunctions(): Promise<string[]> {
  const result = await withConnection((connection) => connection.runAndReadAll(CATALOG));
  const rows = result.getRows() as [name: string, isConsistent: boolean, macro: string | null][];
  const names = new Set(rows.map(([name]) => name));
  const calls: [macro: string, called: string][] = [];
  for (const [name, isConsistent, macro] of rows) {
    const body = macro === null ? undefined : traitsOfTree(await parseQuery(`SELECT ${macro}`));
    if (body ? body.cause || body.clockWords.length > 0 : !isConsistent) names.delete(name);
    for (const called of body?.functions ?? []) calls.push([name, called]);
  }
  for (const name of MISLISTED) names.delete(name);
  for (const name of UNLISTED) names.add(name);
  // Until nothing changes, since a macro may call a macro.
  while (calls.some(([macro, called]) => !names.has(called) && names.delete(macro)));
  return [...names];
}

let repeatable: Promise<ReadonlySet<string>> | undefined;

export function repeatableFunctions(): Promise<ReadonlySet<string>> {
  repeatable ??=
    typeof CAIRNML_REPEATABLE_FUNCTIONS === 'string'
      ? Promise.resolve(new Set(CAIRNML_REPEATABLE_FUNCTIONS.split(' ')))
      : askRepeatableFunctions().then((names) => new Set(names));
  return repeatable;
}
