import { randomUUID } from 'node:crypto';
import { readdir } from 'node:fs/promises';
import { join, relative, sep } from 'node:path';
import { redactor } from '../../config/secrets.ts';
import { collectWarnings } from '../../errors/warnings.ts';
import { type SavedCheckpoint, saveCheckpoint } from '../../store/checkpoints.ts';
import { unlessMissing } from '../../store/storage/folder-storage.ts';
import type { Store } from '../../store/store.ts';
import { rememberKeyParts } from '../cache/explain.ts';
import { findReusable, findTraced, keyOf, keyPartsOf, saveTrace } from '../cache/keys.ts';
import type { Node } from './node.ts';
import type { Scope } from './scope.ts';
import { type Attempt, createWorkspace } from './workspace.ts';

/** Takes the files below a folder into the store, for the client to put into the output folder. */
async function storeOutputs(store: Store, folder: string): Promise<Record<string, string>> {
  const outputs: Record<string, string> = {};
  for (const entry of (await unlessMissing(readdir(folder, { recursive: true, withFileTypes: true }))) ?? []) {
    const path = join(entry.parentPath, entry.name);
    if (entry.isFile()) outputs[relative(folder, path).replaceAll(sep, '/')] = await store.objects.moveIn(path);
  }
  return outputs;
}

/** Gives a node's checkpoint: the store's if it has one, else a new one. */
export async function runNode(scope: Scope<Node>, execution: number, attempt: Attempt): Promise<SavedCheckpoint> {
  const traced = await findTraced(scope);
  if (traced) return traced;

  const { session, node } = scope;
  const { isRemote } = session.store.storage;
  if (isRemote) scope.outputDir = join(attempt.scratchDir, randomUUID());
  const compute = async () => {
    const work = await node.prepare(scope);
    scope.markPrepared();
    const keyParts = keyPartsOf(scope, work);
    const reusable = scope.isOpaque ? undefined : await findReusable(scope, keyParts);
    if (reusable) return { reusable };
    return { work, products: await work.run(createWorkspace(session, execution, keyOf(keyParts), attempt)) };
  };
  const { result, warnings } = await collectWarnings(() => scope.watchQueries(compute));
  if (result.reusable) return result.reusable;

  const redact = redactor(session.settings.config);
  const keyParts = keyPartsOf(scope, result.work);
  await Promise.all([saveTrace(scope), rememberKeyParts(scope, keyParts)]);
  return saveCheckpoint(session.store, keyOf(keyParts), {
    ...result.products,
    outputs: isRemote
      ? { ...(await storeOutputs(session.store, scope.outputDir)), ...result.products.outputs }
      : undefined,
    nodeId: node.id,
    runId: session.settings.request.runId,
    execution,
    warnings: warnings.map((warning) => ({ ...warning, message: redact(warning.message) })),
  });
}
