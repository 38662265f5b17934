import type { DataSet } from '../catalog/index.ts';
import type { Classes, Label } from '../ml/core/classes.ts';
import type { Estimator, Transformer } from '../ml/index.ts';
import type { DataType } from '../store/runs.ts';
import type { Row } from '../table/convert/rows.ts';
import type { Sql } from '../table/sql.ts';
import type { Table } from '../table/table.ts';
import type { SpaceSpec } from '../tuning/distribution.ts';
import type { StudyOptions } from '../tuning/study.ts';
import type { Trial } from '../tuning/trial.ts';

// biome-ignore lint/suspicious/noExplicitAny: without a schema, YAML's types are known only at run time
export type Params = Record<string, any>;
type Awaitable<T> = T | Promise<T>;

export interface Context<P = Params> {
  /** parameters.yml by name. A missing name is an error, so test for an optional one with `in`. */
  readonly params: P;
  /** The run's nominal time: the scheduled time, or `--run-date`, else the start. */
  readonly runDate: Date;
}

export interface StageContext<P = Params> extends Context<P> {
  readonly dataType: DataType;
}

export interface MartContext<P = Params> extends Context<P> {
  /** The absolute folder of this step's layer. A step that asks for it runs in every run. */
  readonly outputPath: string;
}

export interface SplitContext<P = Params> extends Context<P> {
  /** The columns that tell the rows apart. */
  readonly keys: readonly string[];
  readonly labelCol: string | undefined;
}

export interface PostContext<P = Params> extends StageContext<P>, MartContext<P> {
  /** A named data set of this run, or of the catalog. */
  load(name: string): Promise<Table>;
  /** The fitted estimator, preprocessing or label encoder of this name. */
  loadModel<M extends Transformer = Transformer>(name: string): Promise<M>;
  /** The run's model as a whole. */
  trained(): Promise<Trained>;
}

/** Labelled rows that a model has not learned from. */
export interface HeldOut {
  readonly rows: Table;
  /** That model's predictions for these rows or a changed copy of them, with the label and the `kept` columns. */
  predict(rows: Table, kept?: readonly string[]): Table;
}

export interface Trained {
  /** The estimator's name. */
  readonly name: string;
  /** The fitted estimator, or one for each fold where they are averaged. */
  readonly estimators: readonly Transformer[];
  /** The joined columns that the model reads. */
  readonly inputs: readonly string[];
  readonly columns: PredictionColumns;
  /** The positive class and the weight with which `evaluate` scores its predictions. */
  readonly scoring: ScoringOptions;
  /** The test rows for a step on test. Else the val rows: after cross-validation, each fold's with its own model. */
  heldOut(): Promise<HeldOut[]>;
}

/** What `evaluate` knows about the columns of its predictions. */
export interface PredictionColumns extends Partial<Classes> {
  readonly task: 'classification' | 'regression';
  readonly labelCol: string;
  readonly predictionCol: string;
  readonly probabilityCol?: string;
}

export interface EvaluateContext<P = Params> extends PostContext<P> {
  readonly columns: PredictionColumns;
}

/** The inputs in their declared order. A tuple, so that `([a, b]) =>` needs no checks for undefined. */
export type Inputs = readonly [Table, Table, Table, Table, Table, Table, Table, Table, ...Table[]];

export type Build<C> = (inputs: Inputs, context: C) => Awaitable<Table | Sql>;
export type PerSplit<T> = { readonly [Split in DataType]?: T };

export interface StepOptions {
  /** False for a step that reads what cairnml cannot see, such as a web service. It then runs once in every run. */
  readonly cache?: boolean;
}

/**
 * Your promise that a step may run on each partition of its inputs alone. With column names, all rows of a key are in
 * one partition, and engine.yml's `partitions` says how many there are. With `'source'`, each Hive folder of the first
 * input is one, or else each of its files.
 */
export type PartitionBy = readonly string[] | 'source';

export interface MartStep<P = Params> extends StepOptions {
  readonly partitionBy?: PartitionBy;
  readonly inputs: readonly string[];
  readonly output: string;
  /** Without it, the one input passes through. */
  readonly build?: Build<MartContext<P>>;
}

export interface Marts<P = Params> {
  readonly rawToIntermediate?: readonly MartStep<P>[];
  readonly intermediateToPrimary?: readonly MartStep<P>[];
  readonly primaryToPrimary?: readonly MartStep<P>[];
}

export interface SplitStep<P = Params> extends StepOptions {
  readonly inputs: readonly string[] | PerSplit<readonly string[]>;
  /** One name gives `name_train`, `name_val` and `name_test`. */
  readonly output: string | PerSplit<string>;
  /** Without it, the one input passes through. */
  readonly build?: Build<StageContext<P>>;
  /** False keeps the table out of the output folder. */
  readonly save?: boolean;
}

export interface TargetStep<P = Params> extends SplitStep<P> {
  /** The columns that tell the rows apart. Predictions then carry only these, rather than every target column. */
  readonly keys?: readonly string[];
}

/** Joins to each target row the newest record that is not later than the row's time. */
export interface AsOf {
  /** The step's time column. */
  readonly time: string;
  /** The target's time column, if its name differs. */
  readonly targetTime?: string;
  /** Such as `7 days`. Older records do not match. */
  readonly maxAge?: string;
  /** True leaves out a record of exactly the row's time. */
  readonly strict?: boolean;
}

export interface FeatureStep<P = Params> extends SplitStep<P> {
  readonly joinKeys: readonly string[];
  readonly asOf?: AsOf;
  readonly partitionBy?: PartitionBy;
}

/** An ML stage, with the name under which its fitted model is stored. */
export interface NamedStage<P = Params> {
  readonly name: string;
  readonly build: (context: Context<P>) => Awaitable<Estimator | Transformer>;
}

export interface LabelStep<P = Params> extends FeatureStep<P> {
  readonly encode?: NamedStage<P>;
  /** True leaves out the train and val rows that have no label. Otherwise they are an error. */
  readonly dropUnlabelled?: boolean;
}

/** As `split`, it adds a boolean `is_train` or an integer `fold`. As `trainOnly`, it may change the rows freely. */
export type SplitFunction<P = Params> = (table: Table, context: SplitContext<P>) => Awaitable<Table | Sql>;

export interface TrialContext<P = Params> extends Context<P> {
  readonly trial: Trial;
}

/** A value, or a function that takes it from the params. */
export type Setting<T, P = Params> = T | ((context: Context<P>) => T);

export interface Tuning<P = Params> {
  /** True by default. */
  readonly enabled?: Setting<boolean, P>;
  /** With a metric's name as the score, the direction follows from it. */
  readonly study?: Setting<
    { readonly name?: string } & Partial<Pick<StudyOptions, 'direction' | 'sampler' | 'pruner' | 'seed'>>,
    P
  >;
  /** `timeout` is in seconds, and `patience` in trials without a new best. */
  readonly optimize?: Setting<Partial<Record<'nTrials' | 'parallelism' | 'timeout' | 'patience', number>>, P>;
  /** A metric's name, or a function of the validation rows' predictions. */
  readonly score:
    | string
    | ((predictions: Table, context: TrialContext<P> & { readonly columns: PredictionColumns }) => Awaitable<number>);
  /** Ranges for keys of parameters.yml, whichever stage reads them. */
  readonly space?: Setting<SpaceSpec, P>;
  readonly estimatorTrial?: (context: TrialContext<P>) => Awaitable<Estimator | Transformer>;
  readonly preprocessTrial?: (context: TrialContext<P>) => Awaitable<Estimator | Transformer>;
  readonly trainOnlyTrial?: (table: Table, context: SplitContext<P> & TrialContext<P>) => Awaitable<Table | Sql>;
}

/** Limits on each model input's population stability index, between the training rows and the test rows. */
export interface DriftLimits {
  readonly warnAbove?: number;
  /** The run then fails before it predicts. */
  readonly failAbove?: number;
}

/** A threshold for the positive class's probability, or what the best one on the validation rows is chosen by. */
export type ThresholdRule =
  | number
  | { readonly metric: string }
  | { readonly costs: { readonly falsePositive: number; readonly falseNegative: number } };

export interface ModelStage<P = Params> extends StepOptions {
  readonly split?: SplitFunction<P>;
  readonly preprocess?: NamedStage<P>;
  readonly trainOnly?: SplitFunction<P>;
  readonly estimator: NamedStage<P>;
  /** After validation: fit once more on all rows, or average the folds' models. By default, only folds end in a refit. */
  readonly final?: 'refit' | 'average';
  /** For two classes. It is stored with the model, and changing it refits nothing. */
  readonly threshold?: Setting<ThresholdRule, P>;
  readonly drift?: DriftLimits;
  readonly tuning?: Tuning<P>;
}

export interface ScoringOptions {
  /** The class that precision, recall and the like are about, in its own spelling. By default the model's. */
  readonly positiveLabel?: Label;
  /** The weight of each row. By default, every row counts once. */
  readonly weightCol?: string;
}

export interface EvaluatorOptions extends ScoringOptions {
  /** A column of the joined rows, such as a region. The report shows the metrics for each of its values. */
  readonly segmentCol?: string;
}

/** Built-in metrics, and how they are computed. */
export interface Scoring extends ScoringOptions {
  readonly metrics: readonly string[];
  readonly positiveIndex?: number;
}

export interface Evaluate<P = Params> {
  (predictions: Table, context: EvaluateContext<P>): Awaitable<Readonly<Record<string, number>>>;
  /** Called by the planner, so that a wrong setting fails before any work. */
  check?(context: Context<P>, task: PredictionColumns['task'] | undefined): void;
  /** For one that gives built-in metrics. Tuning then scores alike, and the report adds a baseline and each fold. */
  scoring?(context: EvaluateContext<P>): Scoring;
  /** @internal What the steps before it must know, so that the predictions keep the weight and the segment. */
  readonly options?: EvaluatorOptions;
}

/** A table or rows become a data set, text or bytes a file, and any other plain value a JSON file. */
// biome-ignore lint/suspicious/noConfusingVoidType: a step that only has effects returns nothing
export type PostResult = Table | Sql | readonly Row[] | string | Uint8Array | object | number | void;

interface PostStepBase<P> extends StepOptions {
  readonly output: string;
  readonly tags: readonly string[];
  /** The file in `08_reporting`. A table is written as CSV if this ends in `.csv`, else as Parquet. */
  readonly filename?: string;
  /** Called by the planner with the estimator's name, so that a wrong setting fails before any work. */
  check?(context: Context<P>, estimator: string | undefined): void;
}

interface PostStepWithInputs<P> extends PostStepBase<P> {
  readonly inputs: readonly string[];
  /** Without it, the one input passes through. */
  readonly build?: (inputs: Inputs, context: PostContext<P>) => Awaitable<PostResult>;
  readonly run?: undefined;
}

interface PostStepWithoutInputs<P> extends PostStepBase<P> {
  readonly inputs?: undefined;
  readonly build?: undefined;
  readonly run: (context: PostContext<P>) => Awaitable<PostResult>;
}

export type PostStep<P = Params> = PostStepWithInputs<P> | PostStepWithoutInputs<P>;

/** Moves an alias to a newly trained model only if it beats the one that the alias names. */
export interface PromotionRule {
  /** A name that `evaluate` returns. */
  readonly metric: string;
  /** By how much the new model must win, in the metric's units. By default, by anything above 0. */
  readonly margin?: number;
  /** `production` by default. */
  readonly alias?: string;
  /** Needed only for a metric of your own. */
  readonly higherIsBetter?: boolean;
  /** The rows to compare on. By default val, or test where there is no val or the model is tuned. */
  readonly on?: 'val' | 'test';
}

export interface PostStage<P = Params> {
  readonly evaluate: Evaluate<P>;
  readonly steps?: readonly PostStep<P>[];
  readonly promote?: PromotionRule;
}

export interface PathOptions {
  /** Relative to the pipeline's file. By default, the nearest folder from there upwards with `conf` or `package.json`. */
  readonly project?: string;
  /** The other paths are relative to the project. This one defaults to `output`. */
  readonly outputRoot?: string;
  /** Names of params, or `runDate`, whose values make the folders below `outputRoot`. */
  readonly subdirOrder?: readonly string[];
  readonly conf?: string;
  readonly parameters?: string;
  readonly catalog?: string;
  readonly engine?: string;
  readonly mlflow?: string;
}

/** A zod schema, or any other that follows Standard Schema. */
export interface ParamsSchema<P> {
  readonly '~standard': {
    readonly types?: { readonly output: P };
    readonly validate: (value: unknown) => unknown;
  };
}

export interface PipelineDefinition<P = Params> {
  readonly name: string;
  readonly path: PathOptions;
  readonly params?: ParamsSchema<P>;
  readonly marts?: Marts<NoInfer<P>>;
  readonly targetUser?: TargetStep<NoInfer<P>>;
  readonly features?: readonly FeatureStep<NoInfer<P>>[];
  readonly label?: LabelStep<NoInfer<P>>;
  readonly model?: ModelStage<NoInfer<P>>;
  readonly post?: PostStage<NoInfer<P>>;
  /** Your own catalog types, by the name that `type` gives them. */
  readonly dataSets?: Readonly<Record<string, DataSet>>;
  /** Warnings and leak guards to let pass, as `code` or `code:subject`, such as `perfectFeature:price`. */
  readonly allow?: readonly string[];
}

/** Describes a pipeline. Make the result the default export of its file. */
export function definePipeline<P = Params>(definition: PipelineDefinition<P>): PipelineDefinition<P> {
  return definition;
}
