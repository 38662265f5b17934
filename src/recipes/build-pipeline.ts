import { UserError } from '../errors/user-error.ts';
import { overridden } from '../ml/core/param-map.ts';
import { Estimator, Transformer } from '../ml/index.ts';
import type { MlStage } from '../nodes/model/ml-stage.ts';
import { describeValue } from '../table/literal.ts';
import type { FeaturePipelineFactory } from './classes.ts';
import type { ConfigProperties } from './config-properties.ts';

/** What a factory's `apply` makes, with the overrides of its `getParamMap`. */
export async function buildPipeline(factory: FeaturePipelineFactory, config: ConfigProperties): Promise<MlStage> {
  const pipeline: unknown = await factory.apply(config);
  if (pipeline instanceof Estimator || pipeline instanceof Transformer)
    return overridden(pipeline, await factory.getParamMap?.(pipeline, config));
  throw new UserError(
    `apply must return a stage from cairnml/ml, such as new Pipeline({ stages }), not ${describeValue(pipeline)}.`,
  );
}
