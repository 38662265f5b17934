import type { FileEntry } from '../catalog/index.ts';
import { inputNames } from '../nodes/steps.ts';
import type { PipelineDefinition } from '../pipeline/definition.ts';
import type { Read } from '../pipeline/node/scope.ts';
import type { Plan, Source } from '../pipeline/plan.ts';
import type { Problem } from '../pipeline/problems.ts';
import type { Session } from '../pipeline/session.ts';
import { captureSource, catalogEntry } from '../pipeline/sources.ts';
import type { Graph } from './graph.ts';

/** For each val or test input, the training input that stands in the same place. */
function trainingCounterparts({ targetUser, features = [], label }: PipelineDefinition): Map<string, string> {
  const steps = [targetUser, ...features, label].filter((step) => step !== undefined);
  const trainNames = steps.flatMap((step) => inputNames(step, 'train') ?? []);
  const pairs = steps.flatMap((step) =>
    (['val', 'test'] as const).flatMap((split) =>
      (inputNames(step, split) ?? []).map((name, index) => [name, inputNames(step, 'train')?.[index]] as const),
    ),
  );
  return new Map(
    pairs.flatMap(([name, counterpart]) => (counterpart && !trainNames.includes(name) ? [[name, counterpart]] : [])),
  );
}

/** Captures the files that a graph reads. A small batch is read with the types that training saw. */
export async function captureSources(
  session: Session,
  graph: Graph,
  trained: Plan | undefined,
): Promise<{ sources: Record<string, Source>; problems: Problem[]; reads: Read[] }> {
  const counterparts = trainingCounterparts(session.code.definition);
  const names = [...new Set(graph.nodes.flatMap(({ sources = [] }) => sources))];
  const sources = new Map<string, Source>();
  const problems: Problem[] = [];
  const reads: Read[] = [];
  const params = session.params.view((path) => reads.push(['params', ...path]));
  for (const name of names.sort((a, b) => Number(counterparts.has(a)) - Number(counterparts.has(b)))) {
    const model = counterparts.get(name) ?? name;
    const like = (sources.get(model) ?? trained?.sources[model])?.reading;
    try {
      sources.set(name, await captureSource(session.store, catalogEntry(session, name, params) as FileEntry, like));
    } catch (error) {
      problems.push({ step: { title: 'catalog', landmarks: [] }, error });
    }
  }
  return { sources: Object.fromEntries(sources), problems, reads };
}
