import { column, columnNames, type Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { vectorColumn } from '../../table/vector.ts';
import type { Classes } from '../core/classes.ts';
import { describeStage } from '../core/encode.ts';
import { denseMatrix, type FeatureMatrix, featureColumns } from '../core/features.ts';
import type { Link } from '../core/link.ts';
import { describeClassifier, withClassColumns } from '../core/prediction-model.ts';
import { classParams, labelParams } from '../core/predictor.ts';
import type { Importances, MemberSummary, Predictor } from '../core/predictor-contract.ts';
import { knownColumns, predictorOf, sourcesThrough } from '../core/predictor-of.ts';
import { registerBuiltIn } from '../core/registry.ts';
import type { Stage } from '../core/stage.ts';
import { leafStages } from '../core/stage-list.ts';
import { Model, type Transformer } from '../core/transformer.ts';
import { derive, type Formula, formula } from '../memory/derived.ts';
import { type Calibrator, calibrate } from './calibration.ts';
import { type Output, type OutputKind, outputName, sideBySide } from './member-output.ts';

export interface FittedMember extends MemberSummary {
  /** Several count as their mean. */
  readonly models: readonly Transformer[];
}

export interface EnsembleState extends Partial<Classes> {
  readonly members: readonly FittedMember[];
  readonly reads: OutputKind;
  /** What the members' losses are, for people. */
  readonly lossName?: string;
  /** Makes the columns that all members read. */
  readonly prepare?: Transformer;
  /** Predicts from the members' outputs. Without it, they are averaged by their weights. */
  readonly top?: Transformer;
  readonly calibrators?: readonly Calibrator[];
  /** How the combined output becomes probabilities, if it is none yet. */
  readonly link?: Link;
}

export function outputOf(model: Transformer, kind: OutputKind, size: number): Output {
  return { transform: (table) => model.transform(table), name: outputName(model, kind), size };
}

/** The column that a top model reads the members' outputs from. */
export function stackedName(top: Stage): string {
  const readsFeatures = sourcesOfMembers([top], 'prediction', []).includes('features');
  return readsFeatures ? 'features' : (leafStages(top)[0]!.columns('input')[0] ?? 'features');
}

/** The table's own columns that a top model reads beside the members' outputs. */
export function sourcesOfTop(top: Stage | undefined, kind: OutputKind, known: readonly string[]): string[] {
  return top ? sourcesOfMembers([top], kind, known).filter((name) => name !== stackedName(top)) : [];
}

/** What a top model reads of all members' outputs. With two classes, one probability says as much as both. */
export function stackedOf<Item>(outputs: readonly Item[], size: number): Item[] {
  return outputs.filter((_, index) => size !== 2 || index % 2 === 1);
}

export function stackedNames(members: readonly { readonly name: string }[], classes: readonly string[] = []): string[] {
  return members.flatMap(({ name }) => (classes.length > 2 ? classes.map((label) => `${name}: ${label}`) : name));
}

/** The table's columns that these members' outputs are made from. */
export function sourcesOfMembers(members: readonly Stage[], kind: OutputKind, known: readonly string[]): string[] {
  const sources = members.flatMap((member) => {
    const leaves = leafStages(member);
    return sourcesThrough(leaves, [outputName(member, kind)], [...known, ...knownColumns(leaves)]);
  });
  return [...new Set(sources)];
}

function weightedMean(outputs: FeatureMatrix, weights: readonly number[]): FeatureMatrix {
  const values = new Float64Array(outputs.values.length / weights.length);
  for (const [index, weight] of weights.entries())
    for (let at = 0; at < values.length; at++) values[at]! += weight * outputs.values[index * values.length + at]!;
  return { layout: 'dense', rowCount: outputs.rowCount, size: outputs.size / weights.length, values };
}

function mapped(
  { inputs, compute }: Formula,
  change: (matrix: FeatureMatrix) => Float64Array | FeatureMatrix,
  identity?: () => string,
): Formula {
  return formula(inputs, (values) => change(compute(values) as FeatureMatrix), identity);
}

/** Members without weight stay in the leaderboard, but are not asked. */
export function votersOf({ members, top }: EnsembleState): { model: Transformer; weight: number }[] {
  const voters = members.flatMap(({ models, weight = 1 }) =>
    models.map((model) => ({ model, weight: weight / models.length })),
  );
  return top ? voters : voters.filter(({ weight }) => weight > 0);
}

/** Adds the vector that a top model of this name reads. */
export async function withStacked(input: Table, state: EnsembleState, name: string): Promise<Table> {
  const size = state.classes?.length ?? 1;
  const outputs = state.members.map(({ models }) => outputOf(models[0]!, state.reads, size));
  const { table, all } = await sideBySide(input, outputs);
  const names = stackedNames(state.members, state.classes);
  const stacked = mapped(all, (matrix) => denseMatrix(stackedOf(featureColumns(matrix), size), matrix.rowCount));
  return derive(table, [
    { column: vectorColumn(name, { layout: 'dense', size: names.length, names }), formula: stacked },
  ]);
}

/** The members' outputs as one: probabilities, a prediction, or raw scores for the state's `link`. */
function combinedOutput(state: EnsembleState): Output {
  const { prepare, top, reads, calibrators, classes } = state;
  const size = classes?.length ?? 1;
  const prepared = (table: Table): Table => prepare?.transform(table) ?? table;
  if (top) {
    const stacked = (table: Table): Table => table.withSchema(() => withStacked(table, state, stackedName(top)));
    return { ...outputOf(top, reads, size), transform: (table) => top.transform(stacked(prepared(table))) };
  }
  const voters = votersOf(state);
  const weights = voters.map(({ weight }) => weight);
  const average = async (input: Table): Promise<Table> => {
    const { table, all } = await sideBySide(
      input,
      voters.map(({ model }) => outputOf(model, reads, size)),
    );
    const mean = mapped(all, (matrix) =>
      calibrators ? calibrate(calibrators, matrix) : weightedMean(matrix, weights),
    );
    return derive(table, [{ column: vectorColumn('#combined', { layout: 'dense', size }), formula: mean }]);
  };
  return { name: '#combined', size, transform: (table) => table.withSchema(() => average(prepared(table))) };
}

/** For each feature that `prepare` makes for a member, the column that it comes from. */
function preparedFrom(prepare: Transformer | undefined, member: Transformer): string[] {
  const parts = prepare?.partsOf(member.params.featuresCol, []) ?? [];
  return parts.flatMap((part) => (typeof part === 'string' ? [] : new Array(part.size).fill(part.sources[0])));
}

/** Each member's importances as shares, averaged by the members' weights. */
function importancesOf({ members, prepare }: EnsembleState, treeType: string): Importances {
  const totals = new Map<string, number>();
  const all = members.reduce((sum, { weight = 1 }) => sum + Math.abs(weight), 0) || 1;
  for (const { models, weight = 1 } of members) {
    for (const model of models) {
      const { features = [] } = predictorOf(model)?.importances?.(treeType) ?? {};
      const scale =
        Math.abs(weight) /
        all /
        models.length /
        (features.reduce((sum, { importance }) => sum + Math.abs(importance), 0) || 1);
      const columns = preparedFrom(prepare, model);
      for (const [at, feature] of features.entries()) {
        const name = columns[at] ?? feature.name;
        totals.set(name, (totals.get(name) ?? 0) + Math.abs(feature.importance) * scale);
      }
    }
  }
  return {
    measure: "share of the members' importances, by their weights",
    features: Array.from(totals, ([name, importance]) => ({ name, importance })),
  };
}

/** A fitted model that is made of other models. */
export abstract class EnsembleModel<Specs extends typeof labelParams = typeof labelParams> extends Model<
  Specs,
  EnsembleState
> {
  /** Each member's name, weight and loss, and its fitted models. */
  get members(): readonly FittedMember[] {
    return this.state.members;
  }

  /** The model that a stack has on top of its members. */
  get finalModel(): Transformer | undefined {
    return this.state.top;
  }

  get #models(): Transformer[] {
    return votersOf(this.state).map(({ model }) => model);
  }

  #inputs(known: readonly string[]): string[] {
    const { prepare, top, reads } = this.state;
    const read = new Set([...sourcesOfMembers(this.#models, reads, known), ...sourcesOfTop(top, reads, known)]);
    return sourcesThrough(prepare ? leafStages(prepare) : [], [...read], known);
  }

  /** @internal */
  override describePredictor(): Predictor {
    const { labelCol, weightCol, predictionCol } = this.params;
    const { members, lossName } = this.state;
    const hasImportances = this.#models.some((model) => predictorOf(model)?.importances);
    return {
      task: 'regression',
      labelCol,
      weightCol,
      predictionCol,
      inputs: (known) => this.#inputs(known),
      importances: hasImportances ? (treeType) => importancesOf(this.state, treeType) : undefined,
      leaderboard: { lossName, members: members.map(({ name, weight, loss }) => ({ name, weight, loss })) },
    };
  }

  /** @internal */
  override sourcesOf(name: string, known: readonly string[]): string[] {
    return this.columns('output').includes(name) ? this.#inputs(known) : [name];
  }

  /** @internal */
  override worksRowByRow(): boolean {
    const stages = [this.state.prepare ?? [], this.state.top ?? [], this.#models].flat();
    return stages.flatMap(leafStages).every((stage) => stage.worksRowByRow());
  }

  override async audit(table: Table): Promise<void> {
    const { prepare, members } = this.state;
    await prepare?.audit(table);
    for (const { models } of members) await models[0]?.audit(prepare?.transform(table) ?? table);
  }

  protected abstract withResults(table: Table, combined: Formula): Table;

  protected async apply(input: Table, schema: Schema): Promise<Table> {
    const { table, all } = await sideBySide(input, [combinedOutput(this.state)]);
    const { digest, opaque } = describeStage(this);
    const output = this.withResults(table, { ...all, identity: opaque ? undefined : () => digest });
    return table === input ? output : output.drop(...columnNames(await table.schema()).slice(schema.length));
  }
}

export class EnsembleRegressionModel extends EnsembleModel {
  static {
    registerBuiltIn(EnsembleRegressionModel, 'EnsembleRegressionModel', labelParams);
  }

  protected withResults(table: Table, combined: Formula): Table {
    const prediction = mapped(combined, ({ values }) => values, combined.identity);
    return derive(table, [{ column: column(this.params.predictionCol, 'DOUBLE'), formula: prediction }]);
  }
}

export class EnsembleClassificationModel extends EnsembleModel<typeof classParams> {
  static {
    registerBuiltIn(EnsembleClassificationModel, 'EnsembleClassificationModel', classParams);
  }

  get classes(): readonly string[] {
    return this.state.classes!;
  }

  /** @internal */
  override describePredictor(): Predictor {
    return { ...super.describePredictor(), ...describeClassifier(this.params, this.state as Classes) };
  }

  protected withResults(table: Table, combined: Formula): Table {
    const { params, state } = this;
    return withClassColumns(table, params, state as Classes, { formula: combined }, state.link ?? 'identity');
  }
}
