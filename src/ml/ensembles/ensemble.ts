import { listNames, messageOf, UserError } from '../../errors/user-error.ts';
import { type Column, column, columnNames, findColumn, type Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { digest } from '../../values/digest.ts';
import { isPlainObject } from '../../values/json.ts';
import type { Classes } from '../core/classes.ts';
import { Estimator, fitStage } from '../core/estimator.ts';
import type { MemberFitId, MemberResult } from '../core/fit-context.ts';
import { type FitContext, prefixedSnapshots } from '../core/fit-context.ts';
import { type ParamSpecs, type ParamValues, param } from '../core/param.ts';
import { Pipeline } from '../core/pipeline.ts';
import { classColumns, classesOf, classParams, labelParams, requireLabel } from '../core/predictor.ts';
import type { Predictor } from '../core/predictor-contract.ts';
import { predictorOf } from '../core/predictor-of.ts';
import { definitionOf } from '../core/registry.ts';
import type { Stage } from '../core/stage.ts';
import { SchemaNeedsRows } from '../core/stage-error.ts';
import { leafStages, schemaAfter } from '../core/stage-list.ts';
import { readTargets, type Targets } from '../core/training-data.ts';
import { Transformer } from '../core/transformer.ts';
import { pickRows, withFixedOrder } from '../memory/rows.ts';
import {
  EnsembleClassificationModel,
  type EnsembleModel,
  EnsembleRegressionModel,
  type EnsembleState,
  outputOf,
  sourcesOfMembers,
} from './ensemble-model.ts';
import { checkFoldColumns, type Folds, type foldParams, makeFolds } from './folds.ts';
import { type OutputKind, outputName, readOutput } from './member-output.ts';

export type Member = Estimator | Transformer;

export function isMember(value: unknown): boolean {
  return value instanceof Estimator || value instanceof Transformer;
}

export const estimators = param.custom<Readonly<Record<string, Member>>>(
  'The members by name. Each is an estimator or a pipeline that ends in one.',
  'an object of one or more estimators, such as { trees, linear }',
  (value) => isPlainObject(value) && Object.keys(value).length > 0 && Object.values(value).every(isMember),
);

const ownLabel = {
  labelCol: param.column('fit', "The label. By default, the members' own.").optional(),
  weightCol: param
    .column('fit', 'The weight of each training row. Members without a weight of their own get it too.')
    .optional(),
};
export const ensembleRegressorParams = { ...labelParams, ...ownLabel };
export const ensembleClassifierParams = { ...classParams, ...ownLabel };

export interface MemberFit extends MemberFitId {
  readonly estimator: Member;
}

export function fitKey({ name, fold }: MemberFitId): string {
  return JSON.stringify([name, fold]);
}

/** What a fit does, decided by the params and the number of rows alone, so that its parts can be planned. */
export interface EnsemblePlan {
  readonly members: ReadonlyMap<string, Member>;
  readonly reads: OutputKind;
  /** Absent where no out-of-fold predictions are needed. */
  readonly numFolds?: number;
  /** The folds' models are kept, and each stops early by its own fold. Otherwise each member is fitted again on all rows. */
  readonly isBagged?: boolean;
  /** Makes the columns that all members read. It must not learn from the label. */
  readonly prepare?: Member;
}

/** The training rows, ready for the members. Labels are class indices for a classifier. */
export interface Training extends Targets {
  readonly table: Table;
  readonly context: FitContext;
  readonly plan: EnsemblePlan;
  readonly prepare?: Transformer;
  readonly classes?: Classes;
  readonly folds?: Folds;
  readonly digest: string;
}

/** The members' predictions for rows that they have not seen. */
export interface OutOfFold extends Targets {
  /** The positions of the rows, fold after fold. */
  readonly rows: Int32Array;
  /** By member, an array for each class. */
  readonly outputs: readonly (readonly Float64Array[])[];
}

/** What the members' fits gave. */
export interface Fitted {
  readonly members: readonly { readonly name: string; readonly models: readonly Transformer[] }[];
  readonly outOfFold?: OutOfFold;
}

/** The member with the ensemble's label and weight, wherever it names none of its own. */
export function withTargets(member: Member, labelCol: string, weightCol: string | undefined): Member {
  const makesLabel = leafStages(member).some((leaf) => leaf.mayWrite('label') && !leaf.describePredictor());
  const visit = (stage: Stage): Stage => {
    if (stage instanceof Pipeline) return stage.withParams({ stages: stage.stages.map(visit) });
    if (!(stage instanceof Estimator)) return stage;
    const { specs } = definitionOf(stage)!;
    const hasDefaultLabel = 'labelCol' in specs && (stage.params.labelCol ?? 'label') === 'label' && !makesLabel;
    const lacksWeight = 'weightCol' in specs && stage.params.weightCol === undefined;
    return stage.withParams({ ...(hasDefaultLabel && { labelCol }), ...(lacksWeight && { weightCol }) });
  };
  return visit(member) as Member;
}

function concatenated<Items extends Int32Array | Float64Array>(pieces: readonly Items[], target: Items): Items {
  let offset = 0;
  for (const piece of pieces) {
    target.set(piece, offset);
    offset += piece.length;
  }
  return target;
}

export async function naming<T>(name: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof UserError) error.message = `in the member "${name}", ${messageOf(error)}`;
    throw error;
  }
}

/** Fits a part of an ensemble. Probabilities are combined by position, so it must have the ensemble's classes. */
export async function fitPart(part: Member, table: Table, context: FitContext, known?: Classes): Promise<Transformer> {
  const { model } = await fitStage(part, table, context);
  const own = predictorOf(model)?.classes;
  if (!own || !known || digest(own) === digest(known.classes)) return model;
  throw new UserError(
    `its classes are ${listNames(own)}, but the ensemble's are ${listNames(known.classes)}, in that order. ` +
      'Encode the label once, before the ensemble.',
  );
}

const SAMPLE_ROWS = 50;

type EnsembleSpecs = typeof ensembleRegressorParams & ParamSpecs;

/** An estimator that fits other estimators and combines them. A pipeline runs each of those fits as an activity. */
export abstract class Ensemble<
  Specs extends typeof ensembleRegressorParams = EnsembleSpecs,
  Result extends EnsembleModel = EnsembleModel,
> extends Estimator<Specs, Result> {
  /** The members as the user gave them. `rowCount` is that of the training rows, where it is known. */
  protected abstract design(rowCount?: number): EnsemblePlan;

  protected abstract combine(training: Training, fitted: Fitted): Promise<Omit<EnsembleState, 'reads' | keyof Classes>>;

  protected get isClassifier(): boolean {
    return 'probabilityCol' in this.params;
  }

  protected get labelCol(): string {
    if (this.params.labelCol !== undefined) return this.params.labelCol;
    const named = [...this.design().members.values()].map(
      (member) => predictorOf(member)?.labelCol ?? leafStages(member).at(-1)!.params.labelCol,
    );
    return named.find((name) => name !== undefined && name !== 'label') ?? 'label';
  }

  #plan(rowCount?: number): EnsemblePlan {
    const design = this.design(rowCount);
    const members = [...design.members].map(
      ([name, member]) => [name, withTargets(member, this.labelCol, this.params.weightCol)] as const,
    );
    return { ...design, members: new Map(members) };
  }

  /** The columns that the members read, before a fit. */
  protected inputs(known: readonly string[]): string[] {
    const { members, reads } = this.design();
    return sourcesOfMembers([...members.values()], reads, known);
  }

  /** @internal */
  override describePredictor(): Predictor {
    const { weightCol, predictionCol, probabilityCol } = this.#classParams;
    const task = this.isClassifier ? 'classification' : 'regression';
    return {
      task,
      labelCol: this.labelCol,
      weightCol,
      predictionCol,
      probabilityCol,
      inputs: (known) => this.inputs(known),
    };
  }

  /** @internal */
  override sourcesOf(name: string, known: readonly string[]): string[] {
    return this.columns('output').includes(name) ? this.inputs(known) : [name];
  }

  /** @internal */
  override columns(role: Parameters<Stage['columns']>[0]): string[] {
    return role === 'fit' ? [...new Set([this.labelCol, ...super.columns(role)])] : super.columns(role);
  }

  /** @internal */
  override categoryColumns(): string[] {
    return [...this.design().members.values()].flatMap(leafStages).flatMap((leaf) => leaf.categoryColumns());
  }

  /** Refuses a stage that does not give what this ensemble combines. */
  protected checkMember(name: string, member: Member, schema: Schema, mayDiffer = false): Promise<void> {
    return naming(name, () => this.#checkMember(member, schema, mayDiffer));
  }

  async #checkMember(member: Member, schema: Schema, mayDiffer: boolean): Promise<void> {
    const { task, labelCol } = predictorOf(member) ?? {};
    const own = this.describePredictor();
    if (task && task !== own.task) throw new UserError(`it does ${task}, but the ensemble does ${own.task}.`);
    if (labelCol && labelCol !== own.labelCol && !mayDiffer)
      throw new UserError(
        `it learns "${labelCol}", but the ensemble learns "${own.labelCol}". Give both one labelCol.`,
      );
    const output = await schemaAfter(member, schema).catch((error: unknown) => {
      if (!(error instanceof SchemaNeedsRows)) throw error;
    });
    const name = outputName(member, this.design().reads);
    if (output && !findColumn(output, name))
      throw new UserError(`no stage gives "${name}". End it with a ${this.isClassifier ? 'classifier' : 'regressor'}.`);
  }

  protected async outputColumns(schema: Schema): Promise<Column[]> {
    requireLabel(schema, { ...this.params, labelCol: this.labelCol }, this.isClassifier);
    const { members, numFolds, prepare } = this.#plan();
    if (numFolds) checkFoldColumns(schema, this.#foldParams);
    const prepared = prepare ? await schemaAfter(prepare, schema) : schema;
    // A top model can learn from a member that predicts another quantity, such as the label's logarithm.
    const mayDiffer = !this.isClassifier && 'finalEstimator' in this.params;
    for (const [name, member] of members) await this.checkMember(name, member, prepared, mayDiffer);
    return this.isClassifier ? classColumns(this.#classParams) : [column(this.params.predictionCol, 'DOUBLE')];
  }

  get #foldParams(): ParamValues<typeof foldParams> {
    const { groupCol, timeCol, seed } = this.params as unknown as ParamValues<typeof foldParams>;
    return { groupCol, timeCol, seed };
  }

  get #classParams(): ParamValues<typeof classParams> {
    return { ...(this.params as unknown as ParamValues<typeof classParams>), labelCol: this.labelCol };
  }

  /** @internal The fits that need nothing of each other, and all else that decides their results. */
  memberFits(rowCount: number): { fits: MemberFit[]; shared: unknown; prepare?: Member } {
    const { members, numFolds = 0, isBagged, reads, prepare } = this.#plan(rowCount);
    const folds = [...Array(numFolds).keys(), ...(isBagged ? [] : [undefined])];
    const fits = [...members].flatMap(([name, estimator]) => folds.map((fold) => ({ name, estimator, fold })));
    const { labelCol, weightCol, positiveLabel } = this.#classParams;
    return { fits, prepare, shared: [this.#foldParams, numFolds, isBagged, reads, labelCol, weightCol, positiveLabel] };
  }

  /** @internal Reads what all fits share. */
  async training(input: Table, given: FitContext): Promise<Training> {
    const rows = await withFixedOrder(input);
    const schema = await rows.schema();
    const { labelCol } = this;
    const classes = this.isClassifier
      ? await classesOf({ stageName: this.stageName, params: this.#classParams }, rows, given)
      : undefined;
    const values = classes && (classes.classValues ?? [...classes.classes.keys()]);
    const targets = await readTargets(rows, {
      labelCol,
      weightCol: this.params.weightCol,
      classValues: classes?.classValues,
    });
    const count = targets.labels.length;
    const plan = this.#plan(given.plannedRows ?? count);
    const { numFolds } = plan;
    const folds =
      numFolds === undefined
        ? undefined
        : await makeFolds(
            rows,
            { count, classes: classes && targets.labels, splitColumns: given.splitColumns },
            { ...this.#foldParams, numFolds },
          );
    const prepared = plan.prepare && (await fitStage(plan.prepare, rows, { validation: given.validation }));
    const { onProgress, ...rest } = given;
    const context: FitContext = {
      ...rest,
      validation: prepared ? prepared.validation : given.validation,
      stableOrder: true,
      label: { name: labelCol, values, positiveLabel: classes?.positiveLabel },
      numClasses: classes?.classValues ? undefined : values?.length,
      wantsValidationScores: false,
      memberResults: undefined,
      // A member's score is not the ensemble's, so no pruner may go by it.
      onProgress: onProgress && (({ validationScore: _, ...progress }) => onProgress(progress)),
    };
    const read = this.inputs(columnNames(schema)).filter((name) => findColumn(schema, name));
    const sample = given.memberResults
      ? await rows
          .select(labelCol, ...read.filter((name) => name !== labelCol))
          .limit(SAMPLE_ROWS)
          .toRows()
      : [];
    const table = prepared?.train ?? rows;
    return {
      ...targets,
      table,
      context,
      plan,
      prepare: prepared?.model,
      classes,
      folds,
      digest: digest([targets, folds, sample]),
    };
  }

  /** @internal */
  fitMember(
    training: Training,
    fit: MemberFit,
    foldModels = memberModels(training.context, fit.name),
  ): Promise<MemberResult> {
    const { table, context, plan, folds, classes, digest: rows } = training;
    const snapshots = context.snapshots && prefixedSnapshots(`${fitKey(fit)}/`, context.snapshots);
    const own = { ...context, snapshots, foldModels };
    return naming(fit.name, async () => {
      if (fit.fold === undefined) return { rows, model: await fitPart(fit.estimator, table, own, classes) };
      const fold = folds!.list[fit.fold];
      if (!fold) return { rows };
      const [train, heldOut] = [pickRows(table, fold.train), pickRows(table, fold.heldOut)];
      const model = await fitPart(fit.estimator, train, plan.isBagged ? { ...own, validation: heldOut } : own, classes);
      const output = outputOf(model, plan.reads, classes?.classes.length ?? 1);
      return { rows, heldOut: await readOutput(heldOut, fold.heldOut.length, output), ...(plan.isBagged && { model }) };
    });
  }

  async #fitAll(training: Training, given: FitContext): Promise<Fitted> {
    const { plan, folds, labels, weights } = training;
    const resultOf = async (fit: MemberFit): Promise<MemberResult> => {
      const known = await given.memberResults?.(this, fit);
      // Earlier stages that draw at random give another activity other rows.
      return known?.rows === training.digest ? known : this.fitMember(training, fit);
    };
    const heldOut = folds?.list.map((fold) => fold.heldOut) ?? [];
    const rows = concatenated(heldOut, new Int32Array(heldOut.reduce((sum, { length }) => sum + length, 0)));
    const members: Fitted['members'][number][] = [];
    const outputs: Float64Array[][] = [];
    for (const [name, estimator] of plan.members) {
      const results: MemberResult[] = [];
      for (const fold of heldOut.keys()) results.push(await resultOf({ name, estimator, fold }));
      const joined = (index: number): Float64Array =>
        concatenated(
          results.map((each) => each.heldOut![index]!),
          new Float64Array(rows.length),
        );
      outputs.push(results[0]?.heldOut?.map((_, index) => joined(index)) ?? []);
      const bagged = results.flatMap(({ model }) => model ?? []);
      if (!plan.isBagged) members.push({ name, models: [(await resultOf({ name, estimator })).model!] });
      else if (!folds!.isForward) members.push({ name, models: bagged });
      else {
        const whole = { ...training, context: { ...training.context, validation: undefined } };
        members.push({ name, models: [(await this.fitMember(whole, { name, estimator }, bagged.slice(-1))).model!] });
      }
    }
    const pick = (values: Float64Array): Float64Array => Float64Array.from(rows, (row) => values[row]!);
    return { members, outOfFold: folds && { rows, outputs, labels: pick(labels), weights: weights && pick(weights) } };
  }

  protected async learn(table: Table, _schema: Schema, context: FitContext): Promise<Result> {
    const training = await this.training(table, context);
    const combined = await this.combine(training, await this.#fitAll(training, context));
    const state = { ...combined, ...training.classes, reads: training.plan.reads, prepare: training.prepare };
    const given: Record<string, unknown> = this.#classParams;
    const specs = this.isClassifier ? classParams : labelParams;
    const params = Object.fromEntries(Object.keys(specs).map((name) => [name, given[name]]));
    return new (this.isClassifier ? EnsembleClassificationModel : EnsembleRegressionModel)(
      params,
      state,
    ) as EnsembleModel as Result;
  }
}

/** In a refit, a member's models from the pipeline's folds. */
export function memberModels({ foldModels }: Pick<FitContext, 'foldModels'>, name: string): Transformer[] | undefined {
  return foldModels?.flatMap(
    (model) => (model as EnsembleModel).members?.find((member) => member.name === name)?.models ?? [],
  );
}

/** The mean log loss of probabilities, or the root mean squared error of predictions. */
export function lossOf(outputs: readonly Float64Array[], { labels, weights }: Targets): number {
  let [sum, total] = [0, 0];
  for (let row = 0; row < labels.length; row++) {
    const [label, weight] = [labels[row]!, weights?.[row] ?? 1];
    sum +=
      weight *
      (outputs.length === 1
        ? (outputs[0]![row]! - label) ** 2
        : -Math.log(Math.max(outputs[label]?.[row] ?? 0, 1e-15)));
    total += weight;
  }
  return outputs.length === 1 ? Math.sqrt(sum / total) : sum / total;
}

export function lossName({ classes }: Training, rows = 'out-of-fold'): string {
  return `${rows} ${classes ? 'log loss' : 'RMSE'}`;
}
