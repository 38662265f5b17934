import type { FittedProducts, ModelMetadata } from '../models/stored-model.ts';
import type { TrainedModel } from '../models/trained-model.ts';
import type { PipelineDefinition } from '../pipeline/definition.ts';
import type { Node } from '../pipeline/node/node.ts';
import type { NodeId } from '../pipeline/node/node-id.ts';
import type { Scope } from '../pipeline/node/scope.ts';
import type { Step } from '../pipeline/problems.ts';
import type { Session } from '../pipeline/session.ts';
import type { Table } from '../table/table.ts';
import type { DataSets, Output } from './data-sets.ts';
import { encoderStep, evaluateStep, martSteps, modelStep, splitStep, tableStep, tuningStep } from './steps.ts';

/** What an extension builds its nodes with. It is handed in, because loading a model may load the extension. */
export interface ExtensionHost {
  readonly session: Session;
  readonly dataSets: DataSets;
  /** The id by which a node needs the model of an earlier run. */
  readonly earlierModel: NodeId<ModelMetadata>;
  loadModel(checkpoint: FittedProducts): Promise<TrainedModel>;
  /** Reads an entry of which the plan does not know. */
  loadFromCatalog(scope: Scope, name: string): Promise<Table>;
}

/** Steps of other shapes than the fixed stages, which a higher layer adds to a definition. */
export interface Extension {
  /** Each gets a hash of the code that it can reach. */
  readonly steps: readonly Step[];
  /** The named tables of its nodes, which the fixed stages may read. */
  readonly outputs: readonly Output[];
  /** Stands in for the usual choice of a run's tags. */
  chooseTags(asked: readonly string[] | undefined): string[];
  /** Its nodes for this run. All of them run. */
  nodes(host: ExtensionHost): Node[];
}

// Beside the definition, so that it is no part of what users write.
const extensions = new WeakMap<PipelineDefinition, Extension>();

export function extend(definition: PipelineDefinition, extension: Extension): PipelineDefinition {
  extensions.set(definition, extension);
  return definition;
}

export function extensionOf(definition: PipelineDefinition): Extension | undefined {
  return extensions.get(definition);
}

export function stepsOf(definition: PipelineDefinition): Step[] {
  const { targetUser, features = [], label, model, post } = definition;
  return [
    ...martSteps(definition).map(({ mart }) => tableStep('mart', mart)),
    targetUser && tableStep('targetUser', targetUser),
    ...features.map((feature) => tableStep('feature', feature)),
    label && tableStep('label', label),
    label?.encode && encoderStep(definition),
    model?.split && splitStep(definition),
    model && modelStep(definition),
    model?.tuning && tuningStep(definition),
    post && evaluateStep(definition),
    ...(post?.steps ?? []).map((step) => tableStep('post', step)),
    ...(extensionOf(definition)?.steps ?? []),
  ].filter((step) => step !== undefined);
}
