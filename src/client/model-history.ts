import { type AliasMove, aliasHistories } from '../models/registry/aliases.ts';
import { type ModelId, type ModelVersion, modelVersions } from '../models/registry/versions.ts';
import type { ModelMetadata } from '../models/stored-model.ts';
import type { Plan } from '../pipeline/plan.ts';
import { loadCheckpoint } from '../store/checkpoints.ts';
import type { Store } from '../store/store.ts';
import type { JsonObject } from '../values/json.ts';
import { type RunMetrics, runMetrics } from './runs/run-result.ts';

export interface VersionSummary extends ModelId, Pick<ModelVersion, 'runId' | 'createdAt'> {
  /** Those that name it now. */
  readonly aliases: readonly string[];
  readonly metrics: RunMetrics;
}

export interface VersionDetails extends VersionSummary {
  readonly inputs: readonly { readonly name: string; readonly type: string }[];
  /** The names of its fitted parts. */
  readonly stages: ModelMetadata['names'];
  readonly params: JsonObject;
  readonly tunedParams?: JsonObject;
  readonly codeHash: string;
  readonly sources: readonly { readonly name: string; readonly path: string; readonly sha256: string }[];
  /** Every move of each of the model's aliases, oldest first. */
  readonly history: Readonly<Record<string, readonly AliasMove[]>>;
}

function summarize(model: ModelVersion, histories: ReadonlyMap<string, readonly AliasMove[]>): VersionSummary {
  const { name, version, runId, createdAt } = model;
  const aliases = [...histories].filter(([, moves]) => moves.at(-1)?.version === version).map(([alias]) => alias);
  return { name, version, aliases, runId, createdAt, metrics: runMetrics(model.metrics) };
}

/** Newest first. */
export async function listVersions(store: Store, name: string): Promise<VersionSummary[]> {
  const histories = await aliasHistories(store, name);
  return (await modelVersions(store, name).all()).map((model) => summarize(model, histories)).reverse();
}

export async function describeVersion(store: Store, model: ModelVersion): Promise<VersionDetails> {
  const histories = await aliasHistories(store, model.name);
  const plan = await store.objects.getRecord<Plan>(model.plan);
  const { metadata } = await loadCheckpoint<ModelMetadata>(store, model.checkpoint);
  return {
    ...summarize(model, histories),
    inputs: metadata.inputs.map(({ name, type }) => ({ name, type })),
    stages: metadata.names,
    params: plan.config.params,
    tunedParams: metadata.params,
    codeHash: plan.code,
    sources: Object.entries(plan.sources).flatMap(([name, { files }]) =>
      files.map(({ origin, object }) => ({ name, path: origin, sha256: object })),
    ),
    history: Object.fromEntries(histories),
  };
}
