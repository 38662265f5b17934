import { UserError } from '../errors/user-error.ts';
import { DataSets, type Output } from '../nodes/data-sets.ts';
import { driftNodes } from '../nodes/drift/drift-nodes.ts';
import { extensionNodes } from '../nodes/extension-nodes.ts';
import { FIT_ID, fitNode, foldNode } from '../nodes/model/fit.ts';
import { encoderNode } from '../nodes/model/label-encoder.ts';
import { asksForRefit } from '../nodes/model/model-rows.ts';
import { EARLIER_MODEL, EARLIER_PREDICTIONS, PREDICT_ID, predictNodes, relabelNode } from '../nodes/model/predict.ts';
import { splitNode } from '../nodes/model/split.ts';
import { evaluateNode } from '../nodes/post/evaluate.ts';
import { postId, postStepNode } from '../nodes/post/post-step.ts';
import { promotionNeeds, promotionNode } from '../nodes/promotion/promotion-node.ts';
import { hasValidation, splitsOf } from '../nodes/splits.ts';
import { martSteps } from '../nodes/steps.ts';
import { checkNode, loadNode, saveNode } from '../nodes/tables/catalog-nodes.ts';
import { featureNodes } from '../nodes/tables/feature.ts';
import { joinId, joinNodes } from '../nodes/tables/join.ts';
import { martNodes } from '../nodes/tables/mart.ts';
import { overlapNode } from '../nodes/tables/overlap.ts';
import { targetNode } from '../nodes/tables/target.ts';
import { STUDY_ID } from '../nodes/tuning/settings.ts';
import { studyNode, trainingNodes } from '../nodes/tuning/study-node.ts';
import type { PostStep } from '../pipeline/definition.ts';
import type { Export, Node } from '../pipeline/node/node.ts';
import { orderNodes } from '../pipeline/node/order-nodes.ts';
import type { Problem } from '../pipeline/problems.ts';
import type { Session } from '../pipeline/session.ts';
import { DRIFT_ID } from '../store/model-facts.ts';
import type { DataType } from '../store/runs.ts';
import { labelSplits, modelIdOf, outputsOf } from './outputs.ts';

/** The nodes that a run's tags call for, each after those that it waits for. */
export interface Graph {
  readonly nodes: readonly Node[];
  /** The named tables that those nodes make, or that the run takes from an earlier one. */
  readonly outputs: readonly Output[];
  readonly problems: readonly Problem[];
}

const ABSENCES = {
  [EARLIER_MODEL]: 'this experiment has no trained model yet. Run with --tags train first.',
  [EARLIER_PREDICTIONS]: 'this experiment has no test predictions yet. Run with --tags predict first.',
};

/** Every node before post, whether this run needs it or not. */
function stageNodes(session: Session, dataSets: DataSets): Node[] {
  const { code, settings } = session;
  const { definition } = code;
  const { features = [], label, model } = definition;
  const labelled = labelSplits(definition, settings);
  const nodes = martSteps(definition).flatMap(({ mart, layer }) => martNodes(session, dataSets, mart, layer));
  for (const split of splitsOf(definition)) {
    nodes.push(targetNode(definition, dataSets, split), ...joinNodes(session, split, labelled.includes(split)));
    nodes.push(...features.flatMap((feature) => featureNodes(session, dataSets, 'feature', feature, split)));
    if (labelled.includes(split)) nodes.push(...featureNodes(session, dataSets, 'label', label!, split));
  }
  if (label?.encode) nodes.push(encoderNode(definition));
  if (labelled.includes('test')) nodes.push(relabelNode(definition));
  if (model?.split) nodes.push(splitNode(definition));
  if (model?.split || asksForRefit(definition)) nodes.push(foldNode(definition));
  if (model) nodes.push(fitNode(definition), ...predictNodes(session, modelIdOf(settings)), overlapNode(definition));
  if (model) nodes.push(...driftNodes(definition, modelIdOf(settings)));
  return nodes;
}

function catalogNodes({ settings }: Session, dataSets: DataSets): Node[] {
  const isOutput = (name: string): boolean => dataSets.outputs.some((output) => output.name === name);
  const inputs = Object.keys(settings.config.catalog).filter((name) => !isOutput(name));
  const checked = dataSets.outputs.filter((output) => dataSets.checkOf(output).length > 0);
  return [
    ...inputs.flatMap((name) => [loadNode(name), checkNode(name, name, dataSets.refOfEntry(name), 'mart')]),
    ...checked.map((output) => checkNode(output.name, dataSets.entryNameOf(output)!, output, output.stage)),
  ];
}

function stageRoots({ code: { definition }, settings: { tags } }: Session, dataSets: DataSets): string[] {
  const { model, label } = definition;
  const roots = tags.includes('mart') ? martSteps(definition).map(({ mart }) => `mart:${mart.output}`) : [];
  if (tags.includes('train')) {
    roots.push(...splitsOf(definition).flatMap((split) => (split === 'test' ? [] : joinId(split))));
    if (model) roots.push(FIT_ID);
    else if (label?.encode) roots.push(encoderNode(definition).id);
  }
  if (tags.includes('predict')) roots.push(...(model ? [PREDICT_ID, DRIFT_ID] : [joinId('test')]));
  if (tags.includes('evaluate')) roots.push(dataSets.findOutput('predictions', 'test')!.node);
  if (model && tags.includes('train') && tags.includes('predict')) roots.push(overlapNode(definition).id);
  return roots;
}

function dataTypeOf({ tags: own }: PostStep, tags: readonly string[]): DataType {
  const matched = own.filter((tag) => tags.includes(tag));
  const isTest = (tag: string): boolean => tag === 'predict' || tag === 'evaluate';
  if (matched.some(isTest)) return 'test';
  return matched.includes('train') || (tags.includes('train') && !tags.some(isTest)) ? 'train' : 'test';
}

/** Post waits for all other stages, and each step for those above it, because it may load whatever they made. */
function postNodes(
  { code: { definition }, settings: { tags } }: Session,
  dataSets: DataSets,
  before: readonly string[],
): { all: Node[]; roots: string[] } {
  const { post, model } = definition;
  const evaluated: DataType[] = [];
  if (post && model && tags.includes('train')) evaluated.push(hasValidation(definition) ? 'val' : 'train');
  if (tags.includes('evaluate')) evaluated.push('test');
  const all = evaluated.map((dataType) => evaluateNode(definition, dataSets, dataType, before));
  const roots = all.map(({ id }) => id);
  for (const step of post?.steps ?? []) {
    all.push(postStepNode(dataSets, step, dataTypeOf(step, tags), [...before, ...roots]));
    if (step.tags.some((tag) => tags.includes(tag))) roots.push(postId(step));
  }
  return { all, roots };
}

/** Makes a node wait for the contracts of what it reads, and lists the copies that its tables get. */
function connect(node: Node, dataSets: DataSets, tuned: readonly string[] = []): Node {
  const checks = node.id.startsWith('check:') ? [] : dataSets.checksOf(node.needs);
  const copies = dataSets.outputs.flatMap((output): Export[] => {
    const isCopied = output.node === node.id && output.layer && output.save !== false && !dataSets.entryNameOf(output);
    return isCopied ? [{ table: output.table, path: `${output.layer}/${output.name}.parquet` }] : [];
  });
  return {
    ...node,
    paramsFrom: tuned.includes(node.id) ? STUDY_ID : undefined,
    after: [...(node.after ?? []), ...checks],
    exports: [...(node.exports ?? []), ...copies],
  };
}

function saveNodes(dataSets: DataSets, made: readonly Output[]): Node[] {
  const saved = made.filter((output) => output.save !== false);
  const entryNames = new Set(saved.flatMap((output) => dataSets.entryNameOf(output) ?? []));
  return [...entryNames].map((name) =>
    saveNode(
      name,
      saved.filter((output) => dataSets.entryNameOf(output) === name),
    ),
  );
}

export function buildGraph(session: Session): Graph {
  const dataSets = new DataSets(session);
  for (const outputs of outputsOf(session.code.definition, session.settings)) dataSets.declare(outputs);
  if (dataSets.problems.length > 0) return { nodes: [], outputs: [], problems: dataSets.problems };

  const all = new Map<string, Node>();
  const add = (nodes: readonly Node[]): string[] =>
    nodes.map((node) => all.set(node.id, connect(node, dataSets, session.settings.tuning?.nodes)) && node.id);
  const closure = (roots: readonly string[]): string[] => orderNodes(all, roots).nodes.map(({ id }) => id);
  add([...stageNodes(session, dataSets), ...catalogNodes(session, dataSets)]);
  if (session.settings.tuning) add([studyNode(session, trainingNodes([...all.values()]))]);
  const added = add(extensionNodes(session, dataSets));
  const before = closure([...added, ...stageRoots(session, dataSets), ...promotionNeeds(session)]);
  const post = postNodes(session, dataSets, before);
  add(post.all);
  const needed = closure([...before, ...post.roots]);
  const made = dataSets.outputs.filter(({ node }) => needed.includes(node));
  const roots = [...needed, ...dataSets.checksOf(needed), ...add(saveNodes(dataSets, made))];
  if (promotionNeeds(session).length > 0) roots.push(...add([promotionNode(session, dataSets, [...roots])]));
  const { nodes, problems } = orderNodes(all, roots);

  const { earlier } = session.settings;
  for (const [id, absence] of Object.entries(ABSENCES)) {
    const reader = earlier[id] ? undefined : nodes.find(({ needs }) => needs.includes(id));
    if (reader) problems.push({ step: reader.step, error: new UserError(absence) });
  }
  return { nodes, problems, outputs: [...made, ...dataSets.outputs.filter(({ node }) => earlier[node])] };
}
