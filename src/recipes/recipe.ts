import { UserError } from '../errors/user-error.ts';
import { overridden } from '../ml/core/param-map.ts';
import { Estimator, Transformer } from '../ml/index.ts';
import type { MlStage } from '../nodes/model/ml-stage.ts';
import type { Params } from '../pipeline/definition.ts';
import type { Step } from '../pipeline/problems.ts';
import { describeValue } from '../table/literal.ts';
import { ROLES, type Role } from './application.ts';
import {
  DataLoader,
  DataSaver,
  DatasetTransformer,
  Evaluator,
  FeaturePipelineFactory,
  PipelineFactory,
} from './classes.ts';
import { ConfigProperties } from './config-properties.ts';
import { MODES, type Mode } from './modes.ts';

const BASES = { DataLoader, DatasetTransformer, FeaturePipelineFactory, PipelineFactory, Evaluator, DataSaver };

type Instance<Key extends Role> = (typeof BASES)[(typeof ROLES)[Key]]['prototype'];
export type RecipeClasses = { readonly [Key in Role]?: new () => Instance<Key> };

const REQUIRED_METHODS = {
  DataLoader: 'load',
  DatasetTransformer: 'transform',
  FeaturePipelineFactory: 'apply',
  PipelineFactory: 'apply',
  Evaluator: 'evaluate',
  DataSaver: 'save',
};

export function configOf(params: Params, mode: Mode): ConfigProperties {
  const { task } = MODES[mode];
  return new ConfigProperties(task, Object(params[task]));
}

/** The classes that application.yaml names. */
export class Recipe {
  readonly #classes: RecipeClasses;

  constructor(classes: RecipeClasses) {
    this.#classes = classes;
    // Bundling strips types without checking them.
    for (const role of Object.keys(classes) as Role[]) {
      const [base, instance] = [ROLES[role], this.create(role) as object];
      const named = `${role} names ${this.#className(role)}`;
      if (!(instance instanceof BASES[base])) throw new UserError(`${named}, which must extend ${base}.`);
      if (typeof Reflect.get(instance, REQUIRED_METHODS[base]) !== 'function')
        throw new UserError(`${named}, which lacks the method ${REQUIRED_METHODS[base]}. Add it.`);
    }
  }

  #className(role: Role): string {
    // The bundler puts an underscore before the name of a class that refers to itself.
    return this.#classes[role]!.name.replace(/^_/, '');
  }

  has(role: Role): boolean {
    return this.#classes[role] !== undefined;
  }

  /** A new instance each time, so that nothing is carried from one run to the next in a warm process. */
  create<Key extends Role>(role: Key): Instance<Key> {
    return new this.#classes[role]!();
  }

  /** A call of one method. All of the recipe's code counts for its key. */
  step(role: Role, method: string): Step {
    return { title: `${role} ${this.#className(role)}.${method}`, name: role, landmarks: [], functions: [] };
  }
}

/** What a factory's `apply` makes, with the overrides of its `getParamMap`. */
export async function buildPipeline(factory: FeaturePipelineFactory, config: ConfigProperties): Promise<MlStage> {
  const pipeline: unknown = await factory.apply(config);
  if (pipeline instanceof Estimator || pipeline instanceof Transformer)
    return overridden(pipeline, await factory.getParamMap?.(pipeline, config));
  throw new UserError(
    `apply must return a stage from cairnml/ml, such as new Pipeline({ stages }), not ${describeValue(pipeline)}.`,
  );
}
