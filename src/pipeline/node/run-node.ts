import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { redactor } from '../../config/secrets.ts';
import { collectWarnings } from '../../errors/warnings.ts';
import { type SavedCheckpoint, saveCheckpoint } from '../../store/checkpoints.ts';
import { rememberKeyParts } from '../cache/explain.ts';
import { findReusable, findTraced, keyOf, keyPartsOf, saveTrace } from '../cache/keys.ts';
import { storeOutputs } from './deferred-outputs.ts';
import type { Node } from './node.ts';
import type { Scope } from './scope.ts';
import { type Attempt, createWorkspace } from './workspace.ts';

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
