import { isAbsolute, relative } from 'node:path';
import {
  type CatalogEntry,
  checkContract,
  checkDeclaredSchema,
  describeService,
  loadService,
  outputPaths,
  type ServiceEntry,
  saveTable,
  writeFileAt,
} from '../../catalog/index.ts';
import { UserError } from '../../errors/user-error.ts';
import { type Node, readsOf, type Workspace } from '../../pipeline/node/node.ts';
import type { TableRef } from '../../pipeline/node/node-head.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import type { StageName } from '../../store/runs.ts';
import { isS3Url } from '../../store/storage/storage.ts';
import type { Table } from '../../table/table.ts';
import { digest } from '../../values/digest.ts';
import type { Output } from '../data-sets.ts';
import type { NodeKind } from '../node-kind.ts';
import { automaticStep } from '../steps.ts';
import { catalogId } from './ids.ts';

/**
 * Saves a table where its entry says. A worker that shares no folder with the project leaves a local file in the store
 * instead, and gives it as one of the node's `outputs`, for the client to put in place.
 */
export async function saveEntry(
  { session: { store, settings } }: Scope,
  workspace: Workspace,
  entry: CatalogEntry,
  table: Table,
  idempotencyKey: string,
): Promise<Record<string, string>> {
  const [path = ''] = outputPaths(entry);
  if (entry.kind !== 'files' || !store.storage.isRemote || isS3Url(path)) {
    const receipts = store.records(`runs/${settings.request.runId}/receipts`);
    await saveTable(entry, table, { idempotencyKey, receipts });
    return {};
  }
  const object = await workspace.saveFile((draft) => writeFileAt(entry, table, draft));
  return { [isAbsolute(entry.filepath) ? path : relative(settings.outputDir, path)]: object };
}

/** Reads a database or a user's own data set, once in a run, so that all steps see the same rows. */
function loadNode(name: string): Node {
  return {
    id: catalogId('load', name),
    stage: 'mart',
    step: { ...automaticStep(`load of ${JSON.stringify(name)}`, name), cache: false },
    needs: [],
    isRemote: true,
    async prepare(scope) {
      const entry = scope.entry(name) as ServiceEntry;
      // A server that is down now may be up for the activity, which retries.
      const schema = await describeService(entry).catch((error: unknown) => {
        if (error instanceof UserError) throw error;
      });
      return {
        keyParts: [entry.options, scope.session.settings.config.catalog[name]],
        schemas: schema ? { table: schema } : undefined,
        run: async (workspace) => ({ tables: { table: await workspace.saveTable(await loadService(entry)) } }),
      };
    },
  };
}

/** Holds a data set to the contract of a catalog entry. Whatever reads it waits for this. */
function checkNode(name: string, entryName: string, ref: TableRef, stage: StageName): Node {
  return {
    id: catalogId('check', name),
    stage,
    step: automaticStep(`contract of ${JSON.stringify(name)}`, name),
    ...readsOf([ref]),
    async prepare(scope) {
      const entry = scope.entry(entryName);
      const table = await scope.table(ref);
      checkDeclaredSchema(entry, await table.schema());
      return {
        keyParts: entry.contract,
        async run() {
          await checkContract(entry, table);
          return {};
        },
      };
    },
  };
}

/** Writes outputs where their catalog entry says, once in a run. Several splits may share an entry if they are equal. */
function saveNode(entryName: string, outputs: readonly Output[]): Node {
  const [first] = outputs as [Output];
  return {
    id: catalogId('save', entryName),
    stage: first.stage,
    step: { ...automaticStep(`save of ${JSON.stringify(entryName)}`, entryName), cache: false },
    needs: outputs.map(({ node }) => node),
    isRemote: true,
    async prepare(scope) {
      const entry = scope.entry(entryName);
      if (scope.isFinished(first.node) && !scope.schemaIfKnown(first)) {
        throw new UserError(`${first.step.title} made no table to save. Return one, or remove the catalog entry.`);
      }
      const [table] = await Promise.all(outputs.map((output) => scope.table(output)));
      if (new Set(outputs.map(({ node }) => scope.identityOf(node))).size > 1) {
        const names = outputs.map(({ name }) => JSON.stringify(name)).join(' or ');
        throw new UserError(`"${entryName}" differs from split to split. Name the catalog entry ${names}.`);
      }
      const { request, config } = scope.session.settings;
      const idempotencyKey = digest([request.runId, entryName, scope.identityOf(first.node)]);
      return {
        keyParts: [entry.options, entry.kind === 'files' && entry.filepath, config.catalog[entryName]],
        run: async (workspace) => ({ outputs: await saveEntry(scope, workspace, entry, table!, idempotencyKey) }),
      };
    },
  };
}

export const loadAndCheckKind: NodeKind = {
  nodes({ settings, dataSets }) {
    const isOutput = (name: string): boolean => dataSets.outputs.some((output) => output.name === name);
    const inputs = Object.keys(settings.config.catalog).filter((name) => !isOutput(name));
    const checked = dataSets.outputs.filter((output) => dataSets.checkOf(output).length > 0);
    return [
      ...inputs.flatMap((name) => [loadNode(name), checkNode(name, name, dataSets.refOfEntry(name), 'mart')]),
      ...checked.map((output) => checkNode(output.name, dataSets.entryNameOf(output)!, output, output.stage)),
    ];
  },
};

/** What the run makes is checked and saved, even if no step reads it. */
export const saveKind: NodeKind = {
  nodes({ dataSets, neededSoFar }) {
    const saved = dataSets.outputsOf(neededSoFar()).filter(({ save }) => save !== false);
    const outputsFor = (name: string): Output[] => saved.filter((output) => dataSets.entryNameOf(output) === name);
    const names = new Set(saved.flatMap((output) => dataSets.entryNameOf(output) ?? []));
    return [...names].map((name) => saveNode(name, outputsFor(name)));
  },
  wanted: ({ dataSets, neededSoFar }, own) => [...dataSets.checksOf(neededSoFar()), ...own],
};
