import type { Node } from '../../pipeline/node/node.ts';
import { orderNodes } from '../../pipeline/node/order-nodes.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import type { Session } from '../../pipeline/session.ts';
import type { TrialRecord } from '../../tuning/trial-record.ts';
import { digest } from '../../values/digest.ts';
import { FIT_ID, FITTING_IDS } from '../model/ids.ts';
import type { NodeKind } from '../node-kind.ts';
import { tuningStep } from '../steps.ts';
import { ask } from './ask.ts';
import { STUDY_ID, type StudyMetadata } from './ids.ts';
import { storeResults } from './results.ts';
import { studyOf } from './settings.ts';
import { trialsOf } from './trials.ts';

/** The nodes before the model that training needs, in order. They hold no test row. */
export function trainingNodes(nodes: readonly Node[]): Node[] {
  const all = new Map(nodes.filter(({ id }) => id !== STUDY_ID).map((node) => [node.id, node]));
  return orderNodes(all, [FIT_ID]).nodes.filter(({ id }) => !FITTING_IDS.includes(id));
}

/** All that decides which trials a study runs and what they score, but for its inputs and the params that they read. */
export function studyDesign({ settings, code }: Session, training: readonly Node[]): string {
  const { name, space, limits, nodes } = settings.tuning!;
  const { score } = code.definition.model!.tuning!;
  const tunedCode = training.filter(({ id }) => nodes.includes(id)).map(({ step }) => settings.codeHashes[step.title]);
  // Such a study has the trials of one that runs them in turn, so each can take over the other's.
  const parallelism = limits.isWidthFree ? 1 : limits.parallelism;
  // The join has no code, so its settings stand for it.
  const joins = JSON.stringify([code.definition.features, code.definition.label]);
  return digest([name, space, limits.direction, parallelism, typeof score === 'string' && score, tunedCode, joins]);
}

async function finishedTrials(scope: Scope, execution: number): Promise<(TrialRecord & { ms: number })[]> {
  const { store, settings } = scope.session;
  const stored = await trialsOf(store, { runId: settings.request.runId, execution }).all();
  for (const { reads, isUnrepeatable } of stored) {
    for (const [read] of reads) scope.note(read);
    if (isUnrepeatable) scope.markUnrepeatable('its trials are not repeatable');
  }
  return stored.map(({ trial, ms }) => ({ ...trial, ms })).sort((a, b) => a.number - b.number);
}

/** Gathers the trials, which the study workflow has run by then, and hands on the best params. */
function studyNode(session: Session, training: readonly Node[]): Node<StudyMetadata> {
  const { definition } = session.code;
  const tuning = definition.model!.tuning!;
  const settings = session.settings.tuning!;
  return {
    id: STUDY_ID,
    stage: 'tuning',
    step: tuningStep(definition),
    needs: training.map(({ id }) => id).filter((id) => !settings.nodes.includes(id)),
    sources: [...new Set(training.flatMap(({ sources = [] }) => sources))],
    variant: [studyDesign(session, training), settings.limits],
    exports: [{ filesIn: '08_reporting/tuning' }],
    async prepare(scope) {
      scope.isOpaque = true;
      const study = studyOf(tuning, scope.context(), settings);
      // A wrong range shows in the first trial's params.
      await ask(scope, study, []);
      return {
        keyParts: undefined,
        run: async (workspace) =>
          storeResults(workspace, settings, study, await finishedTrials(scope, workspace.execution)),
      };
    },
  };
}

export const studyKind: NodeKind = {
  hasFixedNames: true,
  outputs({ definition, settings }) {
    if (!settings.tuning) return [];
    const common = { node: STUDY_ID, stage: 'tuning', step: tuningStep(definition) } as const;
    return [
      [
        { ...common, name: 'tuning_study', table: 'table' },
        { ...common, name: 'tuning_best_result', table: 'best' },
      ],
    ];
  },
  nodes: ({ session, earlierNodes }) =>
    session.settings.tuning ? [studyNode(session, trainingNodes(earlierNodes()))] : [],
};
