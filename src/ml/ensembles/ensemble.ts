import { UserError } from '../../errors/user-error.ts';
import { type Column, column, columnNames, findColumn, type Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { digest } from '../../values/digest.ts';
import type { Classes } from '../core/classes.ts';
import { Estimator, fitStage } from '../core/estimator.ts';
import type { FitContext, MemberResult } from '../core/fit-context.ts';
import { type ParamSpecs, type ParamValues, param } from '../core/param.ts';
import { classColumns, classesOf, classParams, labelParams, requireLabel } from '../core/predictor.ts';
import type { Predictor } from '../core/predictor-contract.ts';
import { predictorOf } from '../core/predictor-of.ts';
import type { Stage } from '../core/stage.ts';
import { SchemaNeedsRows } from '../core/stage-error.ts';
import { leafStages, schemaAfter } from '../core/stage-list.ts';
import { readTargets } from '../core/training-data.ts';
import type { Transformer } from '../core/transformer.ts';
import { withFixedOrder } from '../memory/rows.ts';
import {
  EnsembleClassificationModel,
  type EnsembleModel,
  EnsembleRegressionModel,
  type EnsembleState,
  sourcesOfMembers,
} from './ensemble-model.ts';
import { checkFoldColumns, type foldParams, makeFolds } from './folds.ts';
import type { Member } from './member.ts';
import { naming, withTargets } from './member.ts';
import { type EnsemblePlan, type Fitted, fitMember, fitMembers, type MemberFit, type Training } from './member-fits.ts';
import { outputName } from './member-output.ts';

const ownLabel = {
  labelCol: param.column('fit', "The label. By default, the members' own.").optional(),
  weightCol: param
    .column('fit', 'The weight of each training row. Members without a weight of their own get it too.')
    .optional(),
};
export const ensembleRegressorParams = { ...labelParams, ...ownLabel };
export const ensembleClassifierParams = { ...classParams, ...ownLabel };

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
  fitMember(training: Training, fit: MemberFit, foldModels?: Transformer[]): Promise<MemberResult> {
    return fitMember(training, fit, foldModels);
  }

  protected async learn(table: Table, _schema: Schema, context: FitContext): Promise<Result> {
    const training = await this.training(table, context);
    const combined = await this.combine(
      training,
      await fitMembers(training, this.fitMember.bind(this), (fit) => context.memberResults?.(this, fit)),
    );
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
