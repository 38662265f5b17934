import { UserError } from '../../errors/user-error.ts';
import { findColumn } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { type ParamInput, type ParamSpecs, type ParamValues, param } from '../core/param.ts';
import { explainParams, resolveParams } from '../core/resolve-params.ts';
import { blame, blaming, warnOfUnusedParam } from '../core/stage-error.ts';
import { requireTable } from '../core/transformer.ts';
import { describedClasses } from './class-outcomes.ts';
import { CLASSIFICATION_METRICS, prefixed } from './classification-metrics.ts';
import { computeMetrics, higherIsBetter, type MetricOptions } from './compute-metrics.ts';
import { REGRESSION_METRICS } from './regression-metrics.ts';

function isAboutOneClass(metric: string): boolean {
  return CLASSIFICATION_METRICS.get(metric)?.isOneSided === 'always';
}

/** The params that only some metrics use. */
const USES: Readonly<Record<string, readonly [need: string, applies: (metric: string) => boolean]>> = {
  metricLabel: ['the …ByLabel metrics and prevalence', isAboutOneClass],
  beta: ['the F-measure', (metric) => /fMeasure/i.test(metric)],
  eps: ['logLoss', (metric) => metric === 'logLoss'],
  throughOrigin: ['r2', (metric) => metric === 'r2'],
};

/** Turns a table of predictions into one number, with Spark's params. It is immutable. */
abstract class Evaluator<Specs extends ParamSpecs> {
  readonly params: ParamValues<Specs>;
  readonly #name: string;
  readonly #specs: Specs;

  protected constructor(name: string, specs: Specs, params: Partial<ParamInput<Specs>>) {
    this.#name = name;
    this.#specs = specs;
    try {
      this.params = resolveParams(specs, params) as ParamValues<Specs>;
    } catch (error) {
      throw blame(name, error);
    }
  }

  /** The metric's name in `computeMetrics`. */
  protected get metric(): string {
    return this.params.metricName as string;
  }

  protected abstract optionsFor(table: Table): MetricOptions | Promise<MetricOptions>;

  evaluate(table: Table): Promise<number> {
    return blaming(this.#name, async () => {
      for (const [name, [need, applies]] of Object.entries(USES)) {
        const isSet = this.params[name] !== this.#specs[name]?.declaration.defaultValue;
        if (isSet && !applies(this.metric)) warnOfUnusedParam(this.#name, name, need);
      }
      const options = await this.optionsFor(requireTable(table, 'evaluate'));
      return (await computeMetrics(table, [this.metric], options))[this.metric]!;
    });
  }

  isLargerBetter(): boolean {
    return higherIsBetter(this.metric);
  }

  /** A copy with these params changed. */
  withParams(changes: Partial<ParamValues<Specs>>): this {
    return new (this.constructor as new (params: unknown) => this)({ ...this.params, ...changes });
  }

  explainParams(): string {
    return explainParams(this.#specs, this.params);
  }
}

const labelCol = param.column('input', 'The label.').default('label');
const predictionCol = param.column('input', 'The prediction.').default('prediction');
const weightCol = param.column('input', 'The weight of each row.').optional();

const binaryParams = {
  metricName: param.choice('The metric.', ['areaUnderROC', 'areaUnderPR', 'auc', 'prAuc']).default('areaUnderROC'),
  labelCol,
  rawPredictionCol: param.column('input', "A score for each class, or class 1's alone.").default('rawPrediction'),
  weightCol,
};

export class BinaryClassificationEvaluator extends Evaluator<typeof binaryParams> {
  constructor(params: ParamInput<typeof binaryParams> = {}) {
    super('BinaryClassificationEvaluator', binaryParams, params);
  }

  protected async optionsFor(table: Table): Promise<MetricOptions> {
    const probabilityCol = this.params.rawPredictionCol;
    const size = findColumn(await table.schema(), probabilityCol)?.meta?.vector?.size ?? 2;
    if (size <= 2) return { ...this.params, task: 'classification', probabilityCol };
    throw new UserError(`"${probabilityCol}" scores ${size} classes. Use a MulticlassClassificationEvaluator.`);
  }
}

const multiclassParams = {
  metricName: param.choice('The metric.', [...CLASSIFICATION_METRICS.keys()]).default('f1'),
  labelCol,
  predictionCol,
  probabilityCol: param.column('input', 'The probability of each class.').default('probability'),
  weightCol,
  metricLabel: param.integer('The class that the …ByLabel metrics are about.', { min: 0 }).default(0),
  beta: param.number('How many times as much as precision recall counts in the F-measure.', { above: 0 }).default(1),
  eps: param.number('Log loss keeps probabilities this far from 0 and 1.', { above: 0, below: 0.5 }).default(1e-15),
};

export class MulticlassClassificationEvaluator extends Evaluator<typeof multiclassParams> {
  constructor(params: ParamInput<typeof multiclassParams> = {}) {
    super('MulticlassClassificationEvaluator', multiclassParams, params);
  }

  /** A name without a form is the weighted average even for two classes, as Spark's `f1` is. */
  protected override get metric(): string {
    const weighted = prefixed('weighted', this.params.metricName);
    return CLASSIFICATION_METRICS.has(weighted) ? weighted : this.params.metricName;
  }

  protected async optionsFor(table: Table): Promise<MetricOptions> {
    const { metricLabel } = this.params;
    const options = { ...this.params, task: 'classification' } as const;
    if (!isAboutOneClass(this.metric)) return options;
    // As in Spark, it is the number that the label column holds.
    const { classValues } = describedClasses(await table.schema(), this.params);
    return classValues ? { ...options, positiveLabel: metricLabel } : { ...options, positiveIndex: metricLabel };
  }
}

const regressionParams = {
  metricName: param.choice('The metric.', [...REGRESSION_METRICS.keys()]).default('rmse'),
  labelCol,
  predictionCol,
  weightCol,
  throughOrigin: param.boolean('Measures r2 against 0 instead of the mean label.').default(false),
};

export class RegressionEvaluator extends Evaluator<typeof regressionParams> {
  constructor(params: ParamInput<typeof regressionParams> = {}) {
    super('RegressionEvaluator', regressionParams, params);
  }

  protected optionsFor(): MetricOptions {
    return { ...this.params, task: 'regression' };
  }
}
