import { withConnection } from '../duckdb/database.ts';

/** A node of DuckDB's parse tree, with the fields that cairnml looks at. */
export interface TreeNode {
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
export function walkTree(node: TreeNode, visit: (node: TreeNode, select?: TreeNode) => void, outer?: TreeNode): void {
  const select = node.type === 'SELECT_NODE' ? node : outer;
  visit(node, select);
  for (const child of Object.values(node)) if (typeof child === 'object' && child) walkTree(child, visit, select);
}
