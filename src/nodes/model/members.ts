import { describeStage } from '../../ml/core/encode.ts';
import { fitStage } from '../../ml/core/estimator.ts';
import type { FitContext, MemberResult } from '../../ml/core/fit-context.ts';
import { leafStages } from '../../ml/core/stage-list.ts';
import { Ensemble } from '../../ml/ensembles/ensemble.ts';
import { fitKey, type MemberFit, memberModels } from '../../ml/ensembles/member-fits.ts';
import { decodeModel, encodeModel, Pipeline, PipelineModel, type Transformer } from '../../ml/index.ts';
import type { Member } from '../../models/trained-model.ts';
import type { PipelineDefinition } from '../../pipeline/definition.ts';
import type { Node, Workspace } from '../../pipeline/node/node.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import type { Products } from '../../store/checkpoints.ts';
import { modelStep } from '../steps.ts';
import { STUDY_ID } from '../tuning/ids.ts';
import type { MemberMetadata, MembersIds } from './ids.ts';
import { dryRun, estimatorInput, type Learner, plannedRowsOf, preparation } from './learner.ts';
import { fingerprintStage, type MlStage } from './ml-stage.ts';
import type { Rows } from './model-rows.ts';
import { scoringOptionsOf } from './scoring.ts';

// Each fit of an ensemble's member is an activity with a checkpoint of its own. It fits the stages before the ensemble
// again, which is quick beside a member, and makes it independent of the others.

/** The fit that the members' fits belong to. */
export interface Host {
  readonly ids: MembersIds;
  readonly needs: readonly string[];
  /** The node of the folds that a refit learns its lengths from. */
  readonly follows?: string;
  /** How often the host is fitted. */
  count(scope: Scope): number;
  learner(scope: Scope): Promise<Learner>;
  rows(scope: Scope, fold: number): Promise<Rows & { readonly folds?: readonly Member[] }>;
}

/** The first ensemble among an estimator's stages. One that follows it, or lies inside it, is fitted in one go. */
function findEnsemble(estimator: MlStage): { before: MlStage[]; ensemble: Ensemble } | undefined {
  const leaves = leafStages(estimator) as MlStage[];
  const position = leaves.findIndex((leaf) => leaf instanceof Ensemble);
  return position < 0 ? undefined : { before: leaves.slice(0, position), ensemble: leaves[position] as Ensemble };
}

async function saveResult(
  workspace: Workspace,
  fit: MemberFit,
  host: number,
  result: MemberResult,
): Promise<Products<MemberMetadata>> {
  const { model, heldOut, rows } = result;
  const files = {
    ...(model && { model: await workspace.saveBytes(encodeModel(model)) }),
    ...(heldOut && {
      heldOut: await workspace.saveBytes(
        Buffer.concat(
          heldOut.map(({ buffer, byteOffset, byteLength }) => new Uint8Array(buffer, byteOffset, byteLength)),
        ),
      ),
    }),
  };
  const notes = [fit.fold === undefined ? fit.name : `${fit.name}, fold ${fit.fold}`];
  return { files, notes, metadata: { host, fit: fitKey(fit), rows, outputs: heldOut?.length } };
}

/** What the members' activities have stored for this fit, for its ensemble to take in place of fitting them. */
export function storedMembers(scope: Scope, ids: MembersIds, estimator: MlStage): FitContext['memberResults'] {
  if (!scope.isFinished(ids.fits)) return undefined;
  const { objects } = scope.session.store;
  return async (stage, fit) => {
    const isWanted = ({ host, fit: key }: MemberMetadata): boolean => host === (scope.part ?? 0) && key === fitKey(fit);
    const found =
      stage === findEnsemble(estimator)?.ensemble &&
      scope.checkpoints(ids.fits).find(({ metadata }) => isWanted(metadata));
    if (!found) return undefined;
    const { model, heldOut } = found.files ?? {};
    const { rows, outputs = 0 } = found.metadata;
    // A copy, so that the numbers start on a boundary.
    const numbers = heldOut && new Float64Array(new Uint8Array(await objects.get(heldOut)).buffer);
    const length = numbers ? numbers.length / outputs : 0;
    return {
      rows,
      model: model === undefined ? undefined : await decodeModel(await objects.get(model)),
      heldOut: numbers
        ? Array.from({ length: outputs }, (_, at) => numbers.subarray(at * length, (at + 1) * length))
        : undefined,
    };
  };
}

async function fitsOf(scope: Scope, host: Host): Promise<{ learner: Learner; fits: MemberFit[]; keyParts: unknown[] }> {
  const learner = await host.learner(scope);
  const found = findEnsemble(learner.estimator);
  if (!found) return { learner, fits: [], keyParts: [] };
  const { fits, shared, prepare } = found.ensemble.memberFits(plannedRowsOf(scope));
  const stages = [...found.before, prepare ?? []].flat().map((stage) => fingerprintStage(scope, stage));
  return { learner, fits, keyParts: [stages, shared, scoringOptionsOf(scope).positiveLabel] };
}

export function memberNodes(definition: PipelineDefinition, host: Host, isTuned: boolean): Node[] {
  const { ids, needs, follows } = host;
  const head = {
    stage: 'model',
    step: modelStep(definition),
    needs,
    paramsFrom: isTuned ? STUDY_ID : undefined,
  } as const;
  const list: Node = {
    ...head,
    id: ids.list,
    summary: 'list of the members to fit',
    variant: ids.list,
    async prepare(scope) {
      const parts = host.count(scope) * (await fitsOf(scope, host)).fits.length;
      return { keyParts: [ids.list, parts], hasNoParts: parts === 0, run: async () => ({ parts }) };
    },
  };
  const fits: Node<MemberMetadata> = {
    ...head,
    id: ids.fits,
    summary: 'member',
    partsFrom: ids.list,
    // The folds change with every member, so only this member's own models in them count for its key.
    after: follows ? [follows] : [],
    narrow: (session) => session,
    variant: ids.fits,
    async prepare(scope) {
      scope.note(['part']);
      const { learner, fits: all, keyParts } = await fitsOf(scope, host);
      // The planner checks one part before it knows that there are any.
      if (all.length === 0) scope.needRows();
      const [number, fit] = [Math.floor(scope.part! / all.length), all[scope.part! % all.length]!];
      const { before, ensemble } = findEnsemble(learner.estimator)!;
      const rows = await host.rows(scope, number);
      const schema = await rows.all.schema();
      const foldModels = rows.folds?.map((fold) => leafStages(fold.at(-1)!) as Transformer[]);
      const ensembles = foldModels?.map((leaves) => leaves[before.length]!);
      const earlier = memberModels({ foldModels: ensembles }, fit.name)?.map((model) => describeStage(model).digest);
      keyParts.push((await preparation(scope, learner, schema)).keyParts, fingerprintStage(scope, fit.estimator));
      if (scope.isOpaque && follows) scope.note(['node', follows]);
      return {
        keyParts: [keyParts, number, fitKey(fit), earlier],
        async run(workspace) {
          // Another member may be the user's own code, which has no part in this one's result.
          const { isOpaque } = scope;
          const { metadata } = await dryRun(scope, learner, schema);
          scope.isOpaque = isOpaque;
          const input = await estimatorInput(scope, workspace, learner, { ...rows, metadata });
          const models = foldModels?.map((leaves) => new PipelineModel({ stages: leaves.slice(0, before.length) }));
          const { train, validation } = await fitStage(new Pipeline({ stages: before }), input.rows, {
            ...input.context,
            foldModels: models,
          });
          const context = { ...input.context, validation, foldModels: ensembles, memberResults: async () => undefined };
          return saveResult(
            workspace,
            fit,
            number,
            await ensemble.fitMember(await ensemble.training(train, context), fit),
          );
        },
      };
    },
  };
  return [list, fits];
}
