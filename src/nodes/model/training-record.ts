import { describeStage } from '../../ml/core/encode.ts';
import type { FittedProducts, TrainingRecord } from '../../models/stored-model.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import { valueAt } from '../../pipeline/params.ts';
import type { Table } from '../../table/table.ts';
import { digest } from '../../values/digest.ts';
import { profileInputs } from '../drift/profile.ts';
import { joinId } from '../tables/ids.ts';
import { fittedEncoder } from './label-encoder.ts';
import type { Learner } from './learner.ts';

/** Adds to a fitted model all that it needs to stand alone as a version. */
export async function completeModel(
  scope: Scope,
  made: FittedProducts,
  learner: Learner,
  rows: Table,
): Promise<FittedProducts> {
  const stages = [learner.preprocess, learner.estimator].filter((stage) => stage !== undefined);
  const { code, codeHashes, tuning } = scope.session.settings;
  const { metadata } = made;
  const { keys, labelColumns } = scope.metadata(joinId('train'));
  const joined = scope.schemaIfKnown({ node: joinId('train'), table: 'table' })!;
  const record: TrainingRecord = {
    keys,
    schema: joined.filter(({ name }) => !labelColumns.includes(name)),
    inputParams: Object.fromEntries(
      (tuning?.inputParams ?? []).map((name) => [name, valueAt(metadata.params, name.split('.'))]),
    ),
    profiles: await profileInputs(rows, metadata.inputs, stages),
  };
  // A saved stage of the user's is only its state, so its code is part of the model.
  const encoder = metadata.encoder ? [(await fittedEncoder(scope)).model] : [];
  const hasOwnStages = [...stages, ...encoder].some((stage) => describeStage(stage).opaque);
  const fingerprint = digest([made.files, metadata, hasOwnStages && codeHashes[scope.node.step.title]]);
  return {
    ...made,
    metadata: { ...metadata, fingerprint },
    attachments: { training: await scope.session.store.objects.putRecord(record), ...(hasOwnStages && { code }) },
  };
}
