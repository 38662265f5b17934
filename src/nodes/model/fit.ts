import { UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import { encodeModel } from '../../ml/index.ts';
import { inLayoutOf, withProbabilityVector } from '../../models/predictions.ts';
import { type FittedProducts, type ModelMetadata, memberNames, modelFile } from '../../models/stored-model.ts';
import { averagedPrediction, type Member, TrainedModel } from '../../models/trained-model.ts';
import type { PipelineDefinition } from '../../pipeline/definition.ts';
import type { Node, Workspace } from '../../pipeline/node/node.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import type { Products, StoredTable } from '../../store/checkpoints.ts';
import { findColumn } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { replayTrial } from '../../tuning/study.ts';
import type { Trial } from '../../tuning/trial.ts';
import { digest } from '../../values/digest.ts';
import type { NodeKind } from '../node-kind.ts';
import { modelStep, splitsOf } from '../steps.ts';
import { joinId } from '../tables/ids.ts';
import { STUDY_ID } from '../tuning/ids.ts';
import { completeModel, withSummary } from './complete-model.ts';
import type { MembersIds } from './ids.ts';
import { ENCODER_ID, FIT_ID, FIT_MEMBERS, FOLD_ID, FOLD_MEMBERS, SPLIT_ID } from './ids.ts';
import { warnOfPerfectFeatures } from './leak-guards.ts';
import { buildLearner, dryRun, type Fitting, type Learner, learn } from './learner.ts';
import type { Host } from './members.ts';
import { memberNodes, storedMembers } from './members.ts';
import { asksForRefit, hasFolds, outOfFold, refitRows, rowsOf } from './model-rows.ts';
import { scoringColumns } from './scoring.ts';
import { checkLabelled, trainingNeeds } from './training-rows.ts';

/** While the study is still to run, the planner checks the ordinary `build` in its place. */
function bestTrialOf(scope: Scope): Trial | undefined {
  const best = scope.metadataIfKnown(STUDY_ID)?.best;
  if (!best) return undefined;
  scope.note(['node', STUDY_ID]);
  return replayTrial(best);
}

function needsOf(definition: PipelineDefinition): string[] {
  const val = splitsOf(definition).includes('val') ? [joinId('val')] : [];
  return [...trainingNeeds(definition, 'train'), ...(definition.model!.split ? [SPLIT_ID] : val)];
}

async function saveMember(
  workspace: Workspace,
  metadata: ModelMetadata,
  member: Member,
): Promise<Record<string, string>> {
  const stageNames = memberNames(metadata);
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

async function fit(scope: Scope, workspace: Workspace, learner: Learner, fitting: Fitting): Promise<FittedProducts> {
  const { inputs, columns } = fitting.metadata;
  const isFold = scope.part !== undefined;
  if (findColumn(await fitting.all.schema(), columns.labelCol)) {
    const count = await checkLabelled(scope, fitting.train, columns.labelCol, 'training');
    if (fitting.val) await checkLabelled(scope, fitting.val, columns.labelCol, 'validation');
    // Once for a model: in its first fold, or else in its only fit.
    if (isFold ? scope.part === 0 : !fitting.folds)
      await warnOfPerfectFeatures({ table: fitting.train, count }, inputs, columns);
  }
  const memberResults = storedMembers(scope, isFold ? FOLD_MEMBERS : FIT_MEMBERS, learner.estimator);
  const { member, metadata, train, val } = await learn(scope, workspace, learner, { ...fitting, memberResults });
  const tables = await saveAll(scope, workspace, { ...(!isFold && { train }), ...(val && { val }) });
  return { tables, metadata, files: await saveMember(workspace, metadata, member) };
}

/** The validation rows' predictions by the models that have not seen them. */
async function validatedByFolds(scope: Scope, workspace: Workspace, metadata: ModelMetadata): Promise<Table> {
  const folds = await Promise.all(
    scope.checkpoints(FOLD_ID).map(async (fold) => ({
      val: await workspace.openTable(fold.tables!.val!),
      columns: fold.metadata.columns,
    })),
  );
  return hasFolds(scope) ? outOfFold(scope, metadata, folds) : inLayoutOf(metadata, folds[0]!.val, folds[0]!.columns);
}

/** Where a later stage may write the prediction, the folds' predictions show which rule their average can follow. */
async function withAveragedRule(val: Table, member: Member, metadata: ModelMetadata): Promise<ModelMetadata> {
  const { columns, predictionFrom } = metadata;
  if (predictionFrom !== 'stage' || !columns.probabilityCol || !columns.classes) return metadata;
  for (const candidate of [{ ...metadata, predictionFrom: undefined }, metadata]) {
    const differs = sql`${sql.id(columns.predictionCol)}::DOUBLE <> ${averagedPrediction(member, candidate)}`;
    if ((await withProbabilityVector(val, columns).filter(differs).count()) === 0) return candidate;
  }
  warn(
    'averagedRule',
    "the folds' models do not always predict their most probable class, but their average does. Use final: 'refit'.",
  );
  return metadata;
}

/** The folds' models as one, which predicts their mean. */
async function averageFolds(scope: Scope, workspace: Workspace, all: Table): Promise<FittedProducts> {
  const folds = scope.checkpoints(FOLD_ID);
  if (new Set(folds.map((fold) => digest(fold.metadata.columns.classes))).size > 1) {
    throw new UserError(
      "the folds' models number the classes differently, so they have no average. Index the label in label.encode.",
    );
  }
  const first: ModelMetadata = { ...folds[0]!.metadata, members: folds.length };
  const members = await foldMembers(scope);
  const metadata = await withAveragedRule(await validatedByFolds(scope, workspace, first), members[0]!, first);
  const stageNames = memberNames(metadata);
  const files = Object.fromEntries(
    folds.flatMap((fold, member) => stageNames.map((name) => [modelFile(name, member), fold.files![modelFile(name)]!])),
  );
  const train = new TrainedModel(metadata, members).predict(all, [
    ...scope.metadata(joinId('train')).carried,
    ...scoringColumns(scope, metadata),
  ]);
  return { metadata, files, tables: { train: await workspace.saveTable(train) } };
}

async function foldMembers(scope: Scope): Promise<Member[]> {
  const models = await Promise.all(
    scope.checkpoints(FOLD_ID).map((fold) => TrainedModel.load(scope.session.store, fold)),
  );
  return models.flatMap(({ members }) => members);
}

/** One model for each fold of a cross-validation, each its own checkpoint. Before a refit, a single validation is one fold. */
function foldNode(definition: PipelineDefinition, after: readonly string[]): Node<ModelMetadata> {
  return {
    id: FOLD_ID,
    summary: 'fold',
    stage: 'model',
    step: modelStep(definition),
    needs: needsOf(definition),
    after,
    partsFrom: definition.model!.split ? SPLIT_ID : 1,
    async prepare(scope) {
      const learner = await buildLearner(scope, bestTrialOf(scope));
      const rows = await rowsOf(scope);
      const { keyParts, metadata } = await dryRun(scope, learner, await rows.all.schema());
      return { keyParts, run: (workspace) => fit(scope, workspace, learner, { ...rows, metadata }) };
    },
  };
}

function isAfterFolds(scope: Scope): boolean {
  return hasFolds(scope) || asksForRefit(scope.session.code.definition);
}

/** Marks the node whose model goes to the output folder, the registry and later runs. */
export const MODEL_OUTPUTS = { handover: 'model', exports: [{ filesIn: '06_models' }] } as const;

/** The model that later predictions use, with its predictions for the training and validation rows. */
function fitNode(definition: PipelineDefinition, after: readonly string[]): Node<ModelMetadata> {
  const { split, threshold, final = 'refit' } = definition.model!;
  return {
    id: FIT_ID,
    stage: 'model',
    step: modelStep(definition),
    needs: [...needsOf(definition), ...(split || asksForRefit(definition) ? [FOLD_ID] : [])],
    after,
    wantsAllCores: true,
    ...(threshold === undefined && MODEL_OUTPUTS),
    async prepare(scope) {
      const learner = await buildLearner(scope, bestTrialOf(scope));
      const followsFolds = isAfterFolds(scope);
      const rows = followsFolds ? await refitRows(scope) : await rowsOf(scope);
      if (final === 'average' && !hasFolds(scope))
        throw new UserError("final: 'average' needs folds. Use a split such as kFold().");
      const { keyParts, metadata } = await dryRun(scope, learner, await rows.all.schema());
      return {
        keyParts: [keyParts, final, followsFolds],
        metadata,
        async run(workspace) {
          const made =
            final === 'average'
              ? await averageFolds(scope, workspace, rows.all)
              : await fit(scope, workspace, learner, {
                  ...rows,
                  metadata,
                  folds: followsFolds ? await foldMembers(scope) : undefined,
                });
          const val = followsFolds && {
            val: await workspace.saveTable(await validatedByFolds(scope, workspace, made.metadata)),
          };
          const encoderFiles = metadata.encoder && scope.checkpoints(ENCODER_ID)[0]!.files;
          const model = { ...made, tables: { ...made.tables, ...val }, files: { ...made.files, ...encoderFiles } };
          const complete = await completeModel(scope, model, learner, rows.train);
          return withSummary(scope.session.store, complete, (await rowsOf(scope, 0)).all);
        },
      };
    },
  };
}

function hostsOf(definition: PipelineDefinition, hasFoldNode: boolean): Host[] {
  const { split, final } = definition.model!;
  const shared = { needs: needsOf(definition), learner: (scope: Scope) => buildLearner(scope, bestTrialOf(scope)) };
  const folds: Host = {
    ...shared,
    ids: FOLD_MEMBERS,
    count: (scope) => (split ? scope.checkpoints(SPLIT_ID)[0]!.parts! : 1),
    rows: rowsOf,
  };
  const last: Host = {
    ...shared,
    ids: FIT_MEMBERS,
    follows: hasFoldNode ? FOLD_ID : undefined,
    count: () => (final === 'average' ? 0 : 1),
    rows: async (scope) =>
      isAfterFolds(scope) ? { ...(await refitRows(scope)), folds: await foldMembers(scope) } : rowsOf(scope, 0),
  };
  return hasFoldNode ? [folds, last] : [last];
}

export const fitKind: NodeKind = {
  nodes({ definition, settings: { hasEnsemble, tuning } }) {
    if (!definition.model) return [];
    const hasFoldNode = definition.model.split !== undefined || asksForRefit(definition);
    const hosts = hasEnsemble ? hostsOf(definition, hasFoldNode) : [];
    const after = ({ fits }: MembersIds): string[] => (hasEnsemble ? [fits] : []);
    return [
      ...hosts.flatMap((host) => memberNodes(definition, host, tuning !== undefined)),
      ...(hasFoldNode ? [foldNode(definition, after(FOLD_MEMBERS))] : []),
      fitNode(definition, after(FIT_MEMBERS)),
    ];
  },
  wanted: ({ definition, hasTag }) => (definition.model && hasTag('train') ? [FIT_ID] : []),
};
