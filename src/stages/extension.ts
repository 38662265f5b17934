import type { PipelineDefinition } from '../pipeline/definition.ts';
import type { Node } from '../pipeline/node.ts';
import type { Step } from '../pipeline/problems.ts';
import type { Session } from '../pipeline/session.ts';
import type { DataSets, Output } from './data-sets.ts';

/** Steps of other shapes than the fixed stages, which a higher layer adds to a definition. */
export interface Extension {
  /** Each gets a hash of the code that it can reach. */
  readonly steps: readonly Step[];
  /** The named tables of its nodes, which the fixed stages may read. */
  readonly outputs: readonly Output[];
  /** Stands in for the usual choice of a run's tags. */
  chooseTags(asked: readonly string[] | undefined): string[];
  /** Its nodes for this run. All of them run. */
  nodes(session: Session, dataSets: DataSets): Node[];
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
