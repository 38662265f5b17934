import type { FileEntry } from '../../catalog/index.ts';
import { UserError } from '../../errors/user-error.ts';
import type { PartitionBy } from '../../pipeline/definition.ts';
import type { Node, Work, Workspace } from '../../pipeline/node/node.ts';
import type { NodeHead } from '../../pipeline/node/node-head.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import type { Source } from '../../pipeline/plan.ts';
import type { Session } from '../../pipeline/session.ts';
import { catalogEntry, folderValues, openSource, sourceOf } from '../../pipeline/sources.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { storing } from '../build-table.ts';
import { buildPart, resolved } from './build-part.ts';
import { KeyHash } from './by-keys.ts';
import { partHead, partitionCount, requireFewPartitions } from './part-node.ts';
import { SPOT_CHECK_ROWS, spotCheck } from './spot-check.ts';

const known = new WeakMap<Source, number[][]>();

/** For each partition of a source, the indexes of its files: those of one Hive folder, or else each file alone. */
function filesByPartition(source: Source): number[][] {
  if (!known.has(source)) {
    const { files, reading } = source;
    const groups = new Map<string | number, number[]>();
    for (const [index, file] of files.entries()) {
      const name = reading.partitions.length > 0 ? JSON.stringify(folderValues(file, reading)) : index;
      groups.set(name, [...(groups.get(name) ?? []), index]);
    }
    known.set(source, [...groups.values()]);
  }
  return known.get(source)!;
}

/** The run as if a source had only some of its files, so that no other file reaches a partition's key. */
function narrowSource(session: Session, name: string, indexes: readonly number[]): Session {
  const source = session.sources[name]!;
  const { layouts, layoutOf } = source.reading;
  const used = [...new Set(indexes.map((index) => layoutOf[index]!))];
  const reading = {
    ...source.reading,
    layouts: used.map((layout) => layouts[layout]!),
    layoutOf: indexes.map((index) => used.indexOf(layoutOf[index]!)),
  };
  const files = indexes.map((index) => source.files[index]!);
  const narrowed = sourceOf(catalogEntry(session, name) as FileEntry, files, reading);
  return { ...session, sources: { ...session.sources, [name]: narrowed } };
}

/** A step that makes one table of others. */
interface TableWork {
  readonly partitionBy: PartitionBy | undefined;
  readonly inputNames: readonly string[];
  inputs(scope: Scope): Promise<Table[]>;
  build(scope: Scope, inputs: readonly Table[]): Promise<Table>;
  /** The work of checking and storing the whole result. */
  store(scope: Scope, table: Table): Promise<Work>;
}

async function checkOnSample(scope: Scope, workspace: Workspace, step: TableWork, keys: KeyHash): Promise<void> {
  const rows = Math.max(...(await Promise.all(keys.split.map((table) => table.count()))));
  const stride = 2 * Math.ceil(rows / SPOT_CHECK_ROWS) || 2;
  // All rows of some keys, because that is what a partition gets.
  const remainder = sql`${keys.hash} % ${stride}`;
  const sample = await Promise.all(keys.map((table) => workspace.materialize(table.filter(sql`${remainder} < 2`))));
  const inputs = (half: number | undefined): Table[] =>
    keys.map((_, index) => (half === undefined ? sample[index]! : sample[index]!.filter(sql`${remainder} = ${half}`)));
  const fix = 'Move what spans keys to a step of its own, or remove partitionBy.';
  await spotCheck(scope, workspace, (half) => step.build(scope, inputs(half)), fix);
}

function keyParts(whole: NodeHead, step: TableWork, names: readonly string[], count: number): Node {
  return {
    ...partHead(whole, count),
    variant: [names, count],
    async prepare(scope) {
      const part = scope.part!;
      const keys = await KeyHash.of(names, await step.inputs(scope));
      const build = (rows: Sql): Promise<Table> =>
        resolved(
          step.build(
            scope,
            keys.map((table) => table.filter(rows)),
          ),
        );
      const table = await buildPart(
        count,
        () => build(keys.isIn(part, count)),
        (parts) => build(sql`${keys.hash} % ${count} < ${parts}`),
      );
      keys.requireKeys(await table.schema());
      const work = await storing(scope, table);
      return {
        ...work,
        async run(workspace) {
          if (part === 0 && !scope.isUnrepeatable) await checkOnSample(scope, workspace, step, keys);
          const products = await work.run(workspace);
          await keys.refuseStrays(await workspace.openTable(products.tables!.table!), part, count);
          return products;
        },
      };
    },
  };
}

function sourceParts(session: Session, whole: NodeHead, step: TableWork): Node {
  const [name = ''] = step.inputNames;
  const isSource = whole.sources?.includes(name);
  // Absent until the run's files have been captured.
  const source = isSource ? session.sources[name] : undefined;
  const files = source ? filesByPartition(source) : [[]];
  return {
    ...partHead(whole, files.length),
    narrow: source && ((all, part) => narrowSource(all, name, files[part]!)),
    async prepare(scope) {
      requireFewPartitions(scope);
      const inputs = await step.inputs(scope);
      const buildFirst = async (parts: number): Promise<Table> => {
        const rows = await openSource(narrowSource(session, name, files.slice(0, parts).flat()), name);
        return resolved(
          step.build(
            scope,
            inputs.map((input, index) => (step.inputNames[index] === name ? rows : input)),
          ),
        );
      };
      if (isSource)
        return storing(scope, await buildPart(files.length, () => resolved(step.build(scope, inputs)), buildFirst));
      throw new UserError(
        `partitionBy: 'source' needs a catalog entry of files as the first input, and "${name}" is not one. Partition by keys instead.`,
      );
    },
  };
}

/** A step as one node, or as a node for its partitions and one that gathers them. Later steps see no difference. */
export function stepNodes(session: Session, whole: NodeHead, step: TableWork): Node[] {
  const { partitionBy } = step;
  const count = partitionCount(session, whole);
  if (partitionBy === undefined || (partitionBy !== 'source' && count === 1)) {
    const prepare = async (scope: Scope): Promise<Work> => {
      const inputs = await step.inputs(scope);
      // So that a wrong key shows on the laptop, and not first on the cluster.
      const keys = partitionBy && (await KeyHash.of(partitionBy, inputs));
      const table = await step.build(scope, inputs);
      keys?.requireKeys(await table.schema());
      return step.store(scope, table);
    };
    return [{ ...whole, prepare }];
  }
  const parts =
    partitionBy === 'source' ? sourceParts(session, whole, step) : keyParts(whole, step, partitionBy, count);
  const gather = async (scope: Scope): Promise<Work> =>
    step.store(scope, await scope.table({ node: parts.id, table: 'table' }));
  return [parts, { ...whole, needs: [parts.id], sources: [], prepare: gather }];
}
