import { UserError, unknownName } from '../errors/user-error.ts';
import { classValue } from '../ml/core/classes.ts';
import { holdsOwnStage } from '../ml/core/decode.ts';
import { predictorsOf } from '../ml/core/predictor-of.ts';
import { type OwnStages, stagesRegisteredBy, withStages } from '../ml/core/registry.ts';
import { decodeModel, type Transformer } from '../ml/index.ts';
import type { Bundle } from '../pipeline/code/bundle.ts';
import { loadCode } from '../pipeline/code/code.ts';
import type { Plan } from '../pipeline/plan.ts';
import type { SavedCheckpoint, With } from '../store/checkpoints.ts';
import { RunRecords } from '../store/runs.ts';
import type { Store } from '../store/store.ts';
import { columnNames, findColumn, isNumeric, type Schema } from '../table/schema.ts';
import { nameList, type Sql, sql } from '../table/sql.ts';
import type { NewColumn, Table } from '../table/table.ts';
import { denseItem, denseVector } from '../table/vector.ts';
import { createMutex } from '../values/concurrency.ts';
import { flattenPredictions, mostProbable, shield, withResults, withThreshold } from './predictions.ts';
import { type FittedProducts, type ModelMetadata, memberNames, modelFile } from './stored-model.ts';

// Node never unloads a module, so each bundle is loaded once.
const loaded = new Map<string, OwnStages>();
const inTurn = createMutex();

/** The user's own stages as a stored bundle defines them, whatever other versions of them this process has. */
function ownStagesOf(store: Store, code: string): Promise<OwnStages> {
  // One at a time, because modules register their stages in one place.
  return inTurn(async () => {
    if (!loaded.has(code)) {
      const bundle = await store.objects.getRecord<Bundle>(code);
      loaded.set(code, await stagesRegisteredBy(() => loadCode(bundle)));
    }
    return loaded.get(code)!;
  });
}

/** The stages that turn joined rows into predictions. */
export type Member = readonly Transformer[];

function applyMember(member: Member, table: Table, { columns, predictionFrom }: ModelMetadata): Table {
  const scored = member.reduce((rows, stage) => stage.transform(rows), table);
  return withResults(scored, columns, predictionFrom === 'probability');
}

/** Refuses rows that lack an input of the model, or that have it as another kind of value. */
export function checkModelInputs({ inputs }: Pick<ModelMetadata, 'inputs'>, schema: Schema): void {
  for (const trained of inputs) {
    const given = findColumn(schema, trained.name);
    if (!given) {
      throw new UserError(
        `the model needs a feature that these rows lack: ${unknownName('column', trained.name, columnNames(schema)).message}`,
      );
    }
    if (given.type === trained.type || (isNumeric(given) && isNumeric(trained))) continue;
    throw new UserError(
      `"${trained.name}" was ${trained.type} in training, but is ${given.type} here. Cast it in its feature.`,
    );
  }
}

/** The prediction for the mean of the members' probabilities: by the predictor's thresholds, unless a stage overrules it. */
export function averagedPrediction(member: Member, { columns, predictionFrom }: ModelMetadata): Sql {
  const [probability, known] = [sql.id(columns.probabilityCol!), { ...columns, classes: columns.classes! }];
  const own = predictionFrom ? undefined : member.flatMap(predictorsOf).at(-1)?.decide?.(probability, known);
  return own ? classValue(known, own) : mostProbable(probability, known);
}

/** Each member reads the original inputs, whatever the one before it wrote over them. */
function average(members: readonly Member[], table: Table, metadata: ModelMetadata): Table {
  const { task, predictionCol, probabilityCol, classes } = metadata.columns;
  return table.withSchema((schema) => {
    const restored = schema.map(({ name, meta }, index): NewColumn => ({ name, value: sql.id(`#in${index}`), meta }));
    const copies = schema.map(
      ({ name, meta }, index): NewColumn => ({ name: `#in${index}`, value: sql.id(name), meta }),
    );
    const results = members.map((_, index) => `#out${index}`);
    const scored = members.reduce((rows, member, index) => {
      const kept = [...columnNames(schema), ...copies.map(({ name }) => name), ...results.slice(0, index)];
      const input = index === 0 ? rows : rows.withColumns(restored).select(...kept);
      const output = applyMember(member, input, metadata);
      return output.withSchema((columns) => {
        if (findColumn(columns, '#in0'))
          return output.withColumn(results[index]!, sql.id(probabilityCol ?? predictionCol));
        throw new UserError(
          "final: 'average' needs stages that keep all their input columns. Use SELECT *, or final: 'refit'.",
        );
      });
    }, table.withColumns(copies));
    const mean = (pick: (result: Sql) => Sql): Sql =>
      sql`((${sql.join(results.map(sql.id).map(pick), sql` + `)}) / ${members.length})`;
    if (!probabilityCol || !classes) {
      const vote = sql`list_mode([${nameList(results)}])`;
      return scored.withColumn(predictionCol, task === 'regression' ? mean((result) => result) : vote);
    }
    return scored
      .withColumn(probabilityCol, denseVector(classes.map((_, index) => mean((result) => denseItem(result, index)))))
      .withColumn(predictionCol, averagedPrediction(members[0]!, metadata));
  });
}

/** All that was fitted in one training: the label's encoder, the preprocessing and the estimator. */
export class TrainedModel {
  readonly metadata: ModelMetadata;
  readonly members: readonly Member[];

  constructor(metadata: ModelMetadata, members: readonly Member[]) {
    this.metadata = metadata;
    this.members = members;
  }

  static async load(store: Store, { metadata, files, attachments }: FittedProducts): Promise<TrainedModel> {
    const { members } = metadata;
    const stageNames = memberNames(metadata);
    const loadMember = (member?: number): Promise<Member> =>
      Promise.all(stageNames.map((name) => loadStageFile(store, files![modelFile(name, member)]!, attachments?.code)));
    const numbers = members === undefined ? [undefined] : Array.from({ length: members }, (_, member) => member);
    return new TrainedModel(metadata, await Promise.all(numbers.map(loadMember)));
  }

  /** Predictions in their stored form, with the `kept` columns of the input. */
  predict(table: Table, kept: readonly string[]): Table {
    const { members, metadata } = this;
    return table.withSchema((schema) => {
      checkModelInputs(metadata, schema);
      const rows = shield(table, kept);
      const scored = members.length === 1 ? applyMember(members[0]!, rows, metadata) : average(members, rows, metadata);
      return flattenPredictions(withThreshold(scored, metadata.columns, metadata.threshold), metadata, kept);
    });
  }

  /** Warns of what the model handles silently in these rows, such as unseen categories. */
  async audit(table: Table): Promise<void> {
    let rows = table;
    for (const stage of this.members[0]!) {
      await stage.audit(rows);
      rows = stage.transform(rows);
    }
  }
}

/** With `code`, the user's own stages are those of that bundle, so that a later edit changes no trained model. */
async function loadStageFile(store: Store, object: string, code?: string): Promise<Transformer> {
  const bytes = await store.objects.get(object);
  return code === undefined ? decodeModel(bytes) : withStages(await ownStagesOf(store, code), () => decodeModel(bytes));
}

/** The bundle that a checkpoint's own stages were fitted with. Where it names none, that is its run's, unless `gc` took it. */
async function codeOf(store: Store, { attachments, runId, execution }: SavedCheckpoint): Promise<string | undefined> {
  if (attachments?.code) return attachments.code;
  const plan = (await new RunRecords(store, runId).executions.get(String(execution)))?.plan;
  return plan && (await store.objects.findRecord<Plan>(plan))?.code;
}

/** The fitted stage of this name in a model's checkpoint. `loadedCode` is the bundle that this process has loaded. */
export async function loadNamedStage(
  store: Store,
  checkpoint: With<ModelMetadata>,
  name: string,
  loadedCode: string,
): Promise<Transformer> {
  const { names, members } = checkpoint.metadata;
  const file = checkpoint.files?.[modelFile(name)];
  if (file) {
    const code = holdsOwnStage(await store.objects.get(file)) ? await codeOf(store, checkpoint) : undefined;
    return loadStageFile(store, file, code === loadedCode ? undefined : code);
  }
  if (members !== undefined && Object.values(names).includes(name)) {
    throw new UserError(`"${name}" is the average of ${members} models. Load one of them, such as "${name}.fold0".`);
  }
  throw unknownName('model', name, Object.values(names));
}
