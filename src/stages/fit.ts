import { UserError } from '../errors/user-error.ts';
import { encodeModel } from '../ml/index.ts';
import type { PipelineDefinition } from '../pipeline/definition.ts';
import type { Node, Workspace } from '../pipeline/node.ts';
import type { Scope } from '../pipeline/scope.ts';
import type { Products, StoredTable } from '../store/checkpoints.ts';
import { findColumn } from '../table/schema.ts';
import type { Table } from '../table/table.ts';
import { replayTrial } from '../tuning/study.ts';
import type { Trial } from '../tuning/trial.ts';
import { type JoinFacts, joinId } from './join.ts';
import { ENCODER_ID } from './label-encoder.ts';
import { warnOfPerfectFeatures } from './leak-guards.ts';
import { buildLearner, type Learner, learn, rehearse } from './learner.ts';
import { modelFile } from './ml-stage.ts';
import { countClasses, type Rows, rowsOf } from './model-rows.ts';
import { withSummary } from './model-summary.ts';
import { SPLIT_ID, type SplitFacts } from './split.ts';
import { splitsOf } from './splits.ts';
import { modelStep } from './steps.ts';
import { type Member, type ModelFacts, memberNames, TrainedModel } from './trained-model.ts';
import { completeModel } from './training-record.ts';
import { checkLabelled, trainingNeeds } from './training-rows.ts';
import type { StudyFacts } from './tuning/results.ts';
import { STUDY_ID } from './tuning/settings.ts';

export const FOLD_ID = 'model:fold';
export const FIT_ID = 'model:fit';

/** While the study is still to run, the planner checks the ordinary `build` in its place. */
function bestTrialOf(scope: Scope): Trial | undefined {
  const best = scope.factsIfKnown<StudyFacts>(STUDY_ID)?.best;
  if (!best) return undefined;
  scope.note(['node', STUDY_ID]);
  return replayTrial(best);
}

function needsOf(definition: PipelineDefinition): string[] {
  const val = splitsOf(definition).includes('val') ? [joinId('val')] : [];
  return [...trainingNeeds(definition, 'train'), ...(definition.model!.split ? [SPLIT_ID] : val)];
}

function hasFolds(scope: Scope): boolean {
  return (
    scope.session.code.definition.model!.split !== undefined && scope.facts<SplitFacts>(SPLIT_ID).kind !== 'holdOut'
  );
}

async function saveMember(workspace: Workspace, facts: ModelFacts, member: Member): Promise<Record<string, string>> {
  const stageNames = memberNames(facts);
  const objects = await Promise.all(member.map((stage) => workspace.saveBytes(encodeModel(stage))));
  return Object.fromEntries(stageNames.map((name, index) => [modelFile(name), objects[index]!]));
}

/** Side by side, because a query that scores rows keeps only one core busy. The user's own code runs in a fixed order. */
async function saveAll(scope: Scope, workspace: Workspace, tables: Record<string, Table>): Promise<Products['tables']> {
  const saving: Promise<[string, StoredTable]>[] = [];
  for (const [name, table] of Object.entries(tables)) {
    if (scope.isOpaque) await saving.at(-1);
    saving.push(workspace.saveTable(table).then((stored) => [name, stored]));
  }
  await Promise.allSettled(saving);
  return Object.fromEntries(await Promise.all(saving));
}

async function fit(
  scope: Scope,
  workspace: Workspace,
  learner: Learner,
  rows: Rows,
  planned: ModelFacts,
): Promise<Products> {
  const { labelCol } = planned.columns;
  const isFold = scope.part !== undefined;
  if (findColumn(await rows.all.schema(), labelCol)) {
    const count = await checkLabelled(scope, rows.train, labelCol, 'training');
    if (rows.val) await checkLabelled(scope, rows.val, labelCol, 'validation');
    // Once for a model: in its first fold, or else in its only fit.
    if (isFold ? scope.part === 0 : !hasFolds(scope))
      await warnOfPerfectFeatures(
        { table: rows.train, count, settle: workspace.settle },
        planned.inputs,
        planned.columns,
      );
  }
  const numClasses = await countClasses(rows.all, planned);
  const { member, facts, train, val } = await learn(scope, workspace, learner, { ...rows, facts: planned, numClasses });
  const tables = await saveAll(scope, workspace, { ...(!isFold && { train }), ...(val && { val }) });
  return { tables, facts, files: await saveMember(workspace, facts, member) };
}

/** The folds' models as one, which predicts their mean. */
async function averageFolds(scope: Scope, workspace: Workspace, all: Table): Promise<Products> {
  const folds = scope.checkpoints(FOLD_ID);
  const facts: ModelFacts = { ...(folds[0]!.facts as ModelFacts), members: folds.length };
  const stageNames = memberNames(facts);
  const files = Object.fromEntries(
    folds.flatMap((fold, member) => stageNames.map((name) => [modelFile(name, member), fold.files![modelFile(name)]!])),
  );
  const model = await TrainedModel.load(scope.session.store, { facts, files });
  const train = model.predict(all, scope.facts<JoinFacts>(joinId('train')).carried);
  return { facts, files, tables: { train: await workspace.saveTable(train) } };
}

async function outOfFold(scope: Scope, workspace: Workspace): Promise<Table> {
  const [first, ...others] = await Promise.all(
    scope.checkpoints(FOLD_ID).map(({ tables }) => workspace.openTable(tables!.val!)),
  );
  const { keys } = scope.facts<JoinFacts>(joinId('train'));
  return first!.union(...others).orderBy(...new Set([...keys, 'fold']));
}

/** One model for each fold of a cross-validation, each its own checkpoint. */
export function foldNode(definition: PipelineDefinition): Node {
  return {
    id: FOLD_ID,
    summary: 'fold',
    stage: 'model',
    step: modelStep(definition),
    needs: needsOf(definition),
    partsFrom: SPLIT_ID,
    async prepare(scope) {
      const learner = await buildLearner(scope, bestTrialOf(scope));
      const rows = await rowsOf(scope);
      const { recipe, facts } = await rehearse(scope, learner, await rows.all.schema());
      return { recipe, run: (workspace) => fit(scope, workspace, learner, rows, facts) };
    },
  };
}

/** The model that later predictions use, with its predictions for the training and validation rows. */
export function fitNode(definition: PipelineDefinition): Node {
  const { split, final = 'refit' } = definition.model!;
  return {
    id: FIT_ID,
    stage: 'model',
    step: modelStep(definition),
    needs: [...needsOf(definition), ...(split ? [FOLD_ID] : [])],
    wantsAllCores: true,
    handover: 'model',
    exports: [{ filesIn: '06_models' }],
    async prepare(scope) {
      const learner = await buildLearner(scope, bestTrialOf(scope));
      const rows = await rowsOf(scope);
      if (final === 'average' && !hasFolds(scope))
        throw new UserError("final: 'average' needs folds. Use a split such as kFold().");
      const { recipe, facts } = await rehearse(scope, learner, await rows.all.schema());
      return {
        recipe: [recipe, final],
        facts,
        async run(workspace) {
          const made =
            final === 'average'
              ? await averageFolds(scope, workspace, rows.all)
              : await fit(scope, workspace, learner, rows, facts);
          const val = hasFolds(scope) && { val: await workspace.saveTable(await outOfFold(scope, workspace)) };
          const encoderFiles = facts.encoder && scope.checkpoints(ENCODER_ID)[0]!.files;
          const model = { ...made, tables: { ...made.tables, ...val }, files: { ...made.files, ...encoderFiles } };
          return withSummary(scope.session.store, await completeModel(scope, model, learner, rows.train));
        },
      };
    },
  };
}
