import { UserError } from '../../errors/user-error.ts';
import { describeStage } from '../../ml/core/encode.ts';
import { Estimator, Transformer } from '../../ml/index.ts';
import type { NamedStage } from '../../pipeline/definition.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import { describeValue } from '../../table/literal.ts';

export type MlStage = Estimator | Transformer;

export async function buildStage(scope: Scope, { name, build }: NamedStage): Promise<MlStage> {
  const stage: unknown = await build(scope.context());
  if (stage instanceof Estimator || stage instanceof Transformer) return stage;
  throw new UserError(
    `the build of "${name}" must return a stage from cairnml/ml, such as new Pipeline({ stages }), not ${describeValue(stage)}.`,
  );
}

/** A stage's digest for a key. A user's own stage makes the node depend on the pipeline's code. */
export function fingerprintStage(scope: Scope, stage: MlStage): string {
  const { digest, opaque } = describeStage(stage);
  scope.isOpaque ||= opaque;
  return digest;
}
