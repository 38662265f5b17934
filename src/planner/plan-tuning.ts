import { UserError } from '../errors/user-error.ts';
import type { Warning } from '../errors/warnings.ts';
import { FIT_ID, FOLD_ID } from '../nodes/model/ids.ts';
import { hasValidation, tuningStep } from '../nodes/steps.ts';
import { joinId } from '../nodes/tables/ids.ts';
import { ask } from '../nodes/tuning/ask.ts';
import { readTuning, studyOf, touchesSpace } from '../nodes/tuning/settings.ts';
import type { Node } from '../pipeline/node/node.ts';
import { orderNodes, waitsFor } from '../pipeline/node/order-nodes.ts';
import { type Read, Scope } from '../pipeline/node/scope.ts';
import type { TuningSettings } from '../pipeline/plan.ts';
import type { Problem } from '../pipeline/problems.ts';
import type { Session } from '../pipeline/session.ts';
import { type NodePlans, planNodes } from './planner.ts';
import { overrideOf } from './tuned-params.ts';

type TuningRequest = Omit<TuningSettings, 'nodes' | 'inputParams'>;

/** The tuning that this run asks for, if any. */
function requestedTuning(
  { code: { definition }, settings, params }: Session,
  onRead: (read: Read) => void,
): TuningRequest | undefined {
  const tuning = definition.model?.tuning;
  if (!tuning || !settings.tags.includes('train')) return undefined;
  const context = {
    params: params.view((path) => onRead(['params', ...path])),
    runDate: new Date(settings.request.runDate),
  };
  const request = readTuning(tuning, context, params);
  if (request && !hasValidation(definition)) {
    throw new UserError(
      'trials are scored on validation rows, and there are none. Add model.split, such as holdOut(), or inputs.val.',
    );
  }
  if (tuning.preprocessTrial && !definition.model!.preprocess) {
    throw new UserError(
      'preprocessTrial needs model.preprocess, which names the stage and serves while tuning is off.',
    );
  }
  return request;
}

/**
 * The nodes whose results may depend on a trial's params. Code that does not read a param with parameters.yml's value
 * cannot come to read it with another, so one pass without tuning finds them.
 */
function tunedNodes(
  { space }: TuningRequest,
  nodes: readonly Node[],
  { readsByNode }: NodePlans,
  sourceReads: readonly Read[],
): string[] {
  const inPath = sourceReads.find((read) => touchesSpace(read, space));
  if (inPath) {
    throw new UserError(
      `"${inPath.slice(1).join('.')}" is part of a file's path, which trials cannot change. Choose between the files in a step.`,
    );
  }
  const tuned = new Set<string>([FOLD_ID, FIT_ID]);
  for (const node of nodes) {
    // What a node reads is unknown until it has rows.
    const readsSpace =
      readsByNode.get(node.id)?.some((read) => touchesSpace(read, space)) ?? Object.keys(space).length > 0;
    if (readsSpace || waitsFor(node).some((id) => tuned.has(id))) tuned.add(node.id);
  }
  return [...tuned];
}

function inputParams({ space }: TuningRequest, nodes: readonly Node[], { readsByNode }: NodePlans): string[] {
  const builders = orderNodes(new Map(nodes.map((node) => [node.id, node])), [joinId('train')]).nodes;
  const mayRead = ({ id, step }: Node, name: string): boolean =>
    readsByNode.get(id)?.some((read) => touchesSpace(read, { [name]: true })) ?? step.functions.some(Boolean);
  return Object.keys(space).filter((name) => builders.some((node) => mayRead(node, name)));
}

/** Holds each key of the space at the value that `--set` gives it, and warns of every param that is both set and tuned. */
async function withOverrides(
  session: Session,
  node: Node,
  request: TuningRequest,
  warnings: Warning[],
): Promise<TuningRequest> {
  const scope = new Scope({ session, node, upstream: new Map(), isPlanning: true });
  const first = await ask(scope, studyOf(session.code.definition.model!.tuning!, scope.context(), request), []);
  const space = { ...request.space };
  for (const subject of Object.keys(first?.params ?? {})) {
    const value = overrideOf(session.settings, subject.split('.'));
    if (value === undefined) continue;
    const isInSpace = Object.hasOwn(space, subject);
    if (isInSpace) space[subject] = { choice: [value] };
    const message = isInSpace
      ? `--set ${subject} wins over its range, so it is not tuned.`
      : `--set ${subject} has no effect on the trials, which suggest their own. Turn tuning off to use it.`;
    warnings.push({ code: 'tunedOverride', message, subject });
  }
  return { ...request, space };
}

/** Works out a run's study, if it has one. `nodes` are the run's without tuning. */
export async function planTuning(
  session: Session,
  nodes: readonly Node[],
  sourceReads: readonly Read[],
): Promise<{ settings?: TuningSettings; reads: Read[]; problems: Problem[]; warnings: Warning[] }> {
  const reads: Read[] = [];
  const warnings: Warning[] = [];
  try {
    const asked = requestedTuning(session, (read) => reads.push(read));
    if (!asked || nodes.length === 0) return { reads, warnings, problems: [] };
    const request = await withOverrides(session, nodes[0]!, asked, warnings);
    const plans = await planNodes(session, nodes);
    const tuned = {
      nodes: tunedNodes(request, nodes, plans, sourceReads),
      inputParams: inputParams(request, nodes, plans),
    };
    return { settings: { ...request, ...tuned }, reads, warnings, problems: [] };
  } catch (error) {
    return { reads, warnings, problems: [{ step: tuningStep(session.code.definition), error }] };
  }
}
