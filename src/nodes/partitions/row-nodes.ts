import { silenceWarnings } from '../../errors/warnings.ts';
import type { Node, Work, Workspace } from '../../pipeline/node/node.ts';
import type { NodeHead } from '../../pipeline/node/node-head.ts';
import type { NodeId } from '../../pipeline/node/node-id.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import type { Session } from '../../pipeline/session.ts';
import type { Products, StoredTable } from '../../store/checkpoints.ts';
import { sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { buildPart } from './build-part.ts';
import { partHead, partitionCount } from './part-node.ts';
import { SPOT_CHECK_ROWS, spotCheck } from './spot-check.ts';

/** Work that gives at most one row for each of `rows`, in their order. Ranges of rows, put end to end, give the same. */
export interface RowWork extends Omit<Work, 'run'> {
  readonly rows: Table;
  /** Set where a user's code might read other rows: the advice to give if a spot check shows that it does. */
  readonly fixForMixing?: string;
  /** Readies rows for `compute`. Its warnings count only where it is given all rows. */
  audit?(rows: Table): Promise<Table>;
  /** `counts` are added up over the ranges. */
  compute(rows: Table): Promise<{ table: Table; counts?: readonly number[] }>;
  finish(stored: StoredTable, counts: readonly number[]): Products | Promise<Products>;
}

function range(rows: Table, start: number, length: number): Table {
  return Table.fromSql(sql`SELECT * FROM ${rows} LIMIT ${length} OFFSET ${start}`);
}

async function computeAll(work: RowWork, workspace: Workspace): Promise<Products> {
  const { table, counts = [] } = await work.compute((await work.audit?.(work.rows)) ?? work.rows);
  return work.finish(await workspace.saveTable(table), counts);
}

async function computePart(scope: Scope, work: RowWork, workspace: Workspace, count: number): Promise<Products> {
  const compute = async (start: number, length: number): ReturnType<RowWork['compute']> => {
    const rows = await workspace.materialize(range(work.rows, start, length));
    const result = await work.compute((await silenceWarnings(async () => work.audit?.(rows))) ?? rows);
    await result.table.schema();
    return result;
  };
  const total = await work.rows.count();
  const size = Math.ceil(total / count);
  const start = scope.part! * size;
  if (scope.part! > 0 && start >= total) return {};
  if (scope.part === 0 && work.fixForMixing) {
    const length = Math.ceil(Math.min(total, SPOT_CHECK_ROWS) / 2);
    const sample = async (half?: number): Promise<Table> =>
      (await (half === undefined ? compute(0, 2 * length) : compute(half * length, length))).table;
    await spotCheck(scope, workspace, sample, work.fixForMixing);
  }
  const { table, counts = [] } = await buildPart(
    count,
    () => compute(start, size),
    (parts) => compute(0, parts * size),
  );
  return { tables: { table: await workspace.saveTable(table) }, metadata: { counts } };
}

async function gather(
  scope: Scope,
  work: RowWork,
  workspace: Workspace,
  partsId: NodeId<{ counts: number[] } | undefined>,
): Promise<Products> {
  await work.audit?.(work.rows);
  const counts = scope
    .checkpoints(partsId)
    .flatMap(({ metadata }) => (metadata ? [metadata.counts] : []))
    .reduce((sums, each) => sums.map((sum, index) => sum + each[index]!));
  return work.finish(await workspace.saveTable(await scope.table({ node: partsId, table: 'table' })), counts);
}

/** Row-by-row work as one node, or as a node for ranges of the rows and one that gathers them. */
export function rowNodes(session: Session, whole: NodeHead, describe: (scope: Scope) => Promise<RowWork>): Node[] {
  const node = (
    head: NodeHead,
    run: (scope: Scope, work: RowWork, workspace: Workspace) => Promise<Products>,
  ): Node => ({
    ...head,
    async prepare(scope) {
      const work = await describe(scope);
      return { ...work, run: (workspace) => run(scope, work, workspace) };
    },
  });
  const count = partitionCount(session, whole);
  if (count === 1) return [node(whole, (_, work, workspace) => computeAll(work, workspace))];
  const parts = { ...partHead(whole, count), variant: count };
  return [
    node(parts, (scope, work, workspace) => computePart(scope, work, workspace, count)),
    node({ ...whole, needs: [...whole.needs, parts.id] }, (...given) => gather(...given, parts.id as string)),
  ];
}
