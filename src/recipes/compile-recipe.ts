import { UserError } from '../errors/user-error.ts';
import type { Output } from '../nodes/data-sets.ts';
import { type ExtensionHost, extend } from '../nodes/extension.ts';
import type { PipelineDefinition } from '../pipeline/definition.ts';
import type { Node } from '../pipeline/node/node.ts';
import type { StageName } from '../store/runs.ts';
import type { Role } from './application.ts';
import { LOADERS, loadNode, SAVERS, saveNode } from './data-nodes.ts';
import { FEATURE_PIPELINE, featurePipelineNode, TRANSFORMER, transformNode } from './feature-nodes.ts';
import { FACTORY, PARTS, SPLIT, scoreNode, splitNode, trainingStages } from './model-nodes.ts';
import { MODES, type Mode, parseMode } from './modes.ts';
import { Recipe, type RecipeClasses } from './recipe.ts';

export interface RecipeSettings {
  readonly name: string;
  /** pipeline.json, relative to the project. */
  readonly tasksFile: string;
  readonly evaluateModel: boolean;
}

/** What each mode needs: one class from each list. */
const NEEDS: Record<Mode, readonly (readonly Role[])[]> = {
  featurePipeline: [[LOADERS.featurePipeline], [TRANSFORMER, FEATURE_PIPELINE], [SAVERS.featurePipeline]],
  train: [[LOADERS.train], [FACTORY]],
  score: [[LOADERS.score], [FACTORY], [SAVERS.score]],
};

/** The calls that give one table, which is named after the class's key. */
const TABLE_CALLS: readonly (readonly [Role, string, StageName])[] = [
  ...Object.values(LOADERS).map((role) => [role, 'load', 'mart'] as const),
  [TRANSFORMER, 'transform', 'feature'],
  [FEATURE_PIPELINE, 'apply', 'feature'],
  [FACTORY, 'score', 'model'],
];

function lackingFor(recipe: Recipe, mode: Mode): string[] {
  return NEEDS[mode].filter((roles) => !roles.some((role) => recipe.has(role))).map((roles) => roles.join(' or '));
}

function chooseMode(recipe: Recipe, asked: readonly string[] = []): Mode {
  if (asked.length !== 1)
    throw new UserError(
      `a recipe runs in one mode at a time. Give --mode, with one of ${Object.keys(MODES).join(', ')}.`,
    );
  const mode = parseMode(asked[0]!);
  const lacking = lackingFor(recipe, mode);
  if (lacking.length === 0) return mode;
  throw new UserError(`the mode ${mode} needs ${lacking.join(', and ')}. Name a class for it in application.yaml.`);
}

function outputsOf(recipe: Recipe, splits: boolean): Output[] {
  const tables = TABLE_CALLS.filter(([role]) => recipe.has(role)).map(
    ([role, method, stage]): Output => ({
      name: role,
      node: role,
      table: 'table',
      stage,
      step: recipe.step(role, method),
    }),
  );
  const partOf = (table: string): Output => ({
    name: `${SPLIT}.${table}`,
    node: SPLIT,
    table,
    stage: 'model',
    step: recipe.step(SPLIT, 'split'),
  });
  return splits ? [...tables, ...PARTS.map(partOf)] : tables;
}

function nodesOf(recipe: Recipe, splits: boolean, host: ExtensionHost): Node[] {
  const { session } = host;
  const mode = session.settings.tags[0] as Mode;
  const nodes = [loadNode(recipe, mode, host)];
  const last = (): string => nodes.at(-1)!.id;
  if (mode === 'train') return splits ? [...nodes, splitNode(recipe)] : nodes;
  if (mode === 'score') nodes.push(scoreNode(recipe, host));
  else {
    if (recipe.has(TRANSFORMER)) nodes.push(transformNode(recipe, last()));
    if (recipe.has(FEATURE_PIPELINE)) nodes.push(featurePipelineNode(recipe, last()));
  }
  return [...nodes, saveNode(recipe, mode, last(), session)];
}

/** A recipe as an ordinary definition. Published bundles call it, so its arguments must stay readable. */
export function compileRecipe(settings: RecipeSettings, classes: RecipeClasses): PipelineDefinition {
  const { name, tasksFile, evaluateModel: evaluates } = settings;
  const recipe = new Recipe(classes);
  const trains = lackingFor(recipe, 'train').length === 0;
  const splits = trains && evaluates && recipe.create(SPLIT).split !== undefined;
  const outputs = outputsOf(recipe, splits);
  const savers = Object.values(SAVERS).filter((role) => recipe.has(role));
  return extend(
    { name, path: { parameters: tasksFile }, ...(trains && trainingStages(recipe, { evaluates, splits })) },
    {
      outputs,
      steps: [...outputs.map(({ step }) => step), ...savers.map((role) => recipe.step(role, 'save'))],
      chooseTags: (asked) => [chooseMode(recipe, asked)],
      nodes: (host) => nodesOf(recipe, splits, host),
    },
  );
}
