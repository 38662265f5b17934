import { describeStage } from '../../ml/core/encode.ts';
import type { ModelFacts } from '../../models/trained-model.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import { valueAt } from '../../pipeline/params.ts';
import type { Products } from '../../store/checkpoints.ts';
import type { Store } from '../../store/store.ts';
import type { Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { digest } from '../../values/digest.ts';
import { type InputProfile, profileInputs } from '../drift/profile.ts';
import { type JoinFacts, joinId } from '../tables/join.ts';
import { fittedEncoder } from './label-encoder.ts';
import type { Learner } from './learner.ts';

/** What a model remembers of its training rows. */
export interface TrainingRecord {
  /** The columns that tell the rows apart. */
  readonly keys: readonly string[];
  /** The joined rows' columns, without the label's. */
  readonly schema: Schema;
  /** What tuning chose for the params from which the joined rows are built. */
  readonly inputParams: Readonly<Record<string, unknown>>;
  readonly profiles: readonly InputProfile[];
}

export function loadTrainingRecord(store: Store, { attachments }: Products): Promise<TrainingRecord> {
  return store.objects.getRecord(attachments!.training!);
}

/** Adds to a fitted model all that it needs to stand alone as a version. */
export async function completeModel(scope: Scope, made: Products, learner: Learner, rows: Table): Promise<Products> {
  const stages = [learner.preprocess, learner.estimator].filter((stage) => stage !== undefined);
  const { code, codeHashes, tuning } = scope.session.settings;
  const facts = made.facts as ModelFacts;
  const { keys, labelColumns } = scope.facts<JoinFacts>(joinId('train'));
  const joined = scope.schemaIfKnown({ node: joinId('train'), table: 'table' })!;
  const record: TrainingRecord = {
    keys,
    schema: joined.filter(({ name }) => !labelColumns.includes(name)),
    inputParams: Object.fromEntries(
      (tuning?.inputParams ?? []).map((name) => [name, valueAt(facts.params, name.split('.'))]),
    ),
    profiles: await profileInputs(rows, facts.inputs, stages),
  };
  // A saved stage of the user's is only its state, so its code is part of the model.
  const encoder = facts.encoder ? [(await fittedEncoder(scope)).model] : [];
  const hasOwnStages = [...stages, ...encoder].some((stage) => describeStage(stage).opaque);
  const fingerprint = digest([made.files, facts, hasOwnStages && codeHashes[scope.node.step.title]]);
  return {
    ...made,
    facts: { ...facts, fingerprint },
    attachments: { training: await scope.session.store.objects.putRecord(record), ...(hasOwnStages && { code }) },
  };
}
