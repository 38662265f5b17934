import { requireColumn } from '../../table/schema.ts';
import { rawSql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { vectorColumn } from '../../table/vector.ts';
import { type Scale, type Terms, Unexplainable } from '../core/contributions.ts';
import { denseMatrix, type FeatureMatrix, featureColumns } from '../core/features.ts';
import { toPredictions, toProbabilities } from '../core/link.ts';
import { ClassificationModel, PredictionModel } from '../core/prediction-model.ts';
import { leafStages, runStages } from '../core/stage-list.ts';
import type { Transformer } from '../core/transformer.ts';
import { calibrate } from '../ensembles/calibration.ts';
import {
  EnsembleModel,
  outputOf,
  stackedName,
  stackedNames,
  stackedOf,
  votersOf,
} from '../ensembles/ensemble-model.ts';
import { type Output, sideBySide } from '../ensembles/member-output.ts';
import { derive, formula } from '../memory/derived.ts';
import { featuresOf, type Reader, type Values } from '../memory/readers.ts';
import { type Origins, originsAfter } from './origins.ts';
import { type Curve, rescale } from './rescale.ts';

// A predictor splits its raw scores among its features. A model made of models is a function of its members' outputs,
// and their contributions are carried through that function.

/** What all explainers of one model share. It is complete once they are all made. */
export interface Ledger {
  /** The names that contributions go under, each with its position. */
  readonly groups: Map<string, number>;
  readonly remarks: Set<string>;
  work: number;
  /** Whether the first of the folds' models stands for them all, which is enough for a summary. */
  readonly isSketch: boolean;
}

/** Those of the folds' models that are explained. */
export function foldsToExplain<Fold>(folds: readonly Fold[], { isSketch, remarks }: Ledger): readonly Fold[] {
  if (!isSketch || folds.length === 1) return folds;
  remarks.add('in the first fold alone');
  return folds.slice(0, 1);
}

export interface Rows {
  readonly table: Table;
  readonly origins: Origins;
}

/** What to read from which table, and the terms of each score that follow from it. */
export interface Bound {
  readonly table: Table;
  readonly inputs: readonly Reader[];
  compute(values: Values[]): Terms[];
}

export interface Explainer {
  readonly scale: Scale;
  /** 1 for a regressor, and else the number of classes. */
  readonly size: number;
  /** How an ensemble comes by its score, for people. */
  readonly how?: string;
  /** The scores are log-odds, where the model's own raw scores are probabilities. */
  readonly isRestated?: boolean;
  /** The rows must have the columns of those that the explainer was made for. */
  bind(table: Table): Promise<Bound>;
}

const LOG_ODDS = { slope: 1 };

function changed(explainer: Explainer, scale: Scale, change: (scores: Terms[]) => Terms[]): Explainer {
  return {
    ...explainer,
    scale,
    async bind(table) {
      const bound = await explainer.bind(table);
      return { ...bound, compute: (values) => change(bound.compute(values)) };
    },
  };
}

/** An explainer of the probabilities, or of a regressor's prediction. */
function ofOutput(explainer: Explainer): Explainer {
  const { scale } = explainer;
  if (scale === 'identity') return explainer;
  const curve: Curve = (scores) =>
    scale === 'log' || scale === 'sqrt'
      ? { ...scores, values: toPredictions(scale, scores.values) }
      : toProbabilities(scale, scores);
  return changed(explainer, 'identity', (scores) => rescale(scores, curve));
}

/** Whether the probabilities stay short of 0 and 1, so that they have log-odds. */
function isOpen(scale: Scale): boolean {
  return scale !== 'identity' && scale !== 'shares';
}

function logOdds(chances: FeatureMatrix): FeatureMatrix {
  const [first, second] = featureColumns(chances).map((each) =>
    each.map((chance) => Math.log(chance || Number.MIN_VALUE)),
  );
  const odds = second!.map((log, row) => log - first![row]!);
  return denseMatrix([odds.map((value) => -value), odds], chances.rowCount);
}

/** The members' terms, one member after another. */
function together(members: readonly Explainer[], ledger: Ledger): Explainer {
  const { size, scale } = members[0]!;
  return {
    size,
    scale,
    async bind(input) {
      const width = ledger.groups.size + 2;
      const column = vectorColumn('#terms', { layout: 'dense', size: size * width });
      const outputs = members.map(({ bind }): Output => {
        const withTerms = async (rows: Table): Promise<Table> => {
          const { table, inputs, compute } = await bind(rows);
          const terms = formula(inputs, (values) => {
            const columns = compute(values).flat();
            return denseMatrix(columns, columns[0]!.length);
          });
          return derive(table, [{ column, formula: terms }]);
        };
        return { name: column.name, size: size * width, transform: (rows) => rows.withSchema(() => withTerms(rows)) };
      });
      const { table, all } = await sideBySide(input, outputs);
      const compute = (values: Values[]): Terms[] => {
        const columns = featureColumns(all.compute(values) as FeatureMatrix);
        return Array.from({ length: columns.length / width }, () => columns.splice(0, width) as Terms);
      };
      return { table, inputs: all.inputs, compute };
    },
  };
}

function meanOf(members: readonly Explainer[], weights: readonly number[], ledger: Ledger): Explainer {
  const { size, scale } = members[0]!;
  return changed(together(members, ledger), scale, (scores) =>
    scores
      .slice(0, size)
      .map(
        (terms, score) =>
          terms.map((values, term) =>
            values.map((_, row) =>
              weights.reduce((sum, weight, at) => sum + weight * scores[at * size + score]![term]![row]!, 0),
            ),
          ) as Terms,
      ),
  );
}

/** Explains the weighted mean of the members' outputs. `whose` names the members for people. */
export function averaged(
  members: readonly Explainer[],
  weights: readonly number[],
  ledger: Ledger,
  whose: string,
): Explainer {
  const outputs = meanOf(members.map(ofOutput), weights, ledger);
  const mean = {
    ...outputs,
    how: `from the mean of the ${whose} ${outputs.size > 1 ? 'probabilities' : 'predictions'}`,
  };
  if (mean.size !== 2 || !members.some(({ scale }) => isOpen(scale))) return mean;
  return { ...changed(mean, LOG_ODDS, (scores) => rescale(scores, logOdds)), isRestated: true };
}

/** A stack's top model as a function of its members' outputs. */
async function topCurve({ state, stageName }: EnsembleModel, table: Table, size: number): Promise<Curve> {
  const [name, names] = [stackedName(state.top!), stackedNames(state.members, state.classes)];
  const column = vectorColumn(name, { layout: 'dense', size: names.length, names });
  const standIn = derive(table, [{ column, value: sql`CAST(NULL AS ${rawSql(column.sqlType)})` }]);
  const { table: read, all } = await sideBySide(standIn, [outputOf(state.top!, state.reads, size)]);
  if (read !== standIn || all.inputs.some((input) => input.column.name !== name))
    throw new Unexplainable(stageName, "its finalEstimator needs SQL, or columns beside the members' predictions.");
  return (outputs) => {
    const stacked = stackedOf(featureColumns(outputs), size);
    return all.compute(all.inputs.map(() => denseMatrix(stacked, outputs.rowCount))) as FeatureMatrix;
  };
}

async function ensembleExplainer(model: EnsembleModel, rows: Rows, ledger: Ledger): Promise<Explainer> {
  const { top, calibrators, link, reads } = model.state;
  const own = model.members.map((member) => ({ ...member, models: foldsToExplain(member.models, ledger) }));
  const voters = votersOf({ ...model.state, members: own });
  const members: Explainer[] = [];
  for (const voter of voters) {
    const { predictor, changer } = resultOf([voter.model]);
    if (changer)
      throw new Unexplainable(changer.stageName, `in an ensemble, it changes what ${predictor.stageName} predicts.`);
    members.push(await explainerOf([voter.model], rows, ledger));
  }
  const weights = voters.map(({ weight }) => weight);
  const read = members.map((member) => (reads === 'score' && !member.isRestated ? member : ofOutput(member)));
  const through = (curve: Curve, scale: Scale, how: string): Explainer => ({
    ...changed(together(read, ledger), scale, (scores) => rescale(scores, curve)),
    how,
    isRestated: scale === LOG_ODDS,
  });
  const { size } = members[0]!;
  if (top) {
    const curve = await topCurve(model, rows.table, size);
    const how = "by the stack's final estimator";
    const last = leafStages(top).at(-1);
    return size === 2 && last instanceof ClassificationModel && isOpen(last.scale)
      ? through((outputs) => logOdds(curve(outputs)), LOG_ODDS, how)
      : through(curve, 'identity', how);
  }
  if (calibrators) {
    const [first] = calibrators;
    const how = 'after calibration';
    if (size > 2 || !('slope' in first!)) return through((scores) => calibrate(calibrators, scores), 'identity', how);
    const line: Curve = (scores) => {
      const odds = featureColumns(scores)[1]!.map((score) => first.slope * score + first.intercept);
      return denseMatrix([odds.map((value) => -value), odds], scores.rowCount);
    };
    return through(line, LOG_ODDS, how);
  }
  if (!link) return averaged(members, weights, ledger, "members'");
  return { ...meanOf(read, weights, ledger), scale: link, how: "as the weighted mean of the members' raw scores" };
}

async function predictorExplainer(model: Transformer, { table, origins }: Rows, ledger: Ledger): Promise<Explainer> {
  const { contributions, classes } = model.describePredictor() ?? {};
  if (!contributions || !(model instanceof PredictionModel))
    throw new Unexplainable(model.stageName, 'only the built-in trees and linear models, and ensembles of them, can.');
  const features = requireColumn(await table.schema(), model.params.featuresCol);
  const { scale, work, remark, split } = await contributions(features);
  const { groups } = ledger;
  ledger.work += work;
  if (remark) ledger.remarks.add(remark);
  const origin = origins.of(features.name);
  const of = Int32Array.from({ length: model.numFeatures }, (_, feature) => {
    const name = typeof origin === 'string' ? origin : origin[feature]!;
    if (!groups.has(name)) groups.set(name, groups.size);
    return groups.get(name)!;
  });
  const inputs = [featuresOf(features, model.numFeatures)];
  const compute = ([matrix]: Values[]): Terms[] => split(matrix as FeatureMatrix, { of, count: groups.size });
  return { scale, size: classes?.length ?? 1, bind: async (rows) => ({ table: rows, inputs, compute }) };
}

/** The stage that gives the result of these, and the first after it that may write over that result. */
export function resultOf(stages: readonly Transformer[]): { predictor: Transformer; changer?: Transformer } {
  const leaves = stages.flatMap(leafStages) as Transformer[];
  const predictors = leaves.filter((leaf) => leaf.describePredictor());
  const predictor =
    predictors.at(-1) ?? leaves.findLast((leaf) => 'state' in leaf && leaf.mayWrite('prediction')) ?? leaves.at(-1)!;
  const { predictionCol = 'prediction', probabilityCol } = predictor.params;
  const writerOf = (...names: string[]): Transformer | undefined =>
    leaves.slice(leaves.indexOf(predictor) + 1).find((later) => names.some((name) => later.mayWrite(name)));
  const ofPrediction = writerOf('prediction', predictionCol);
  // A rule that only picks the class leaves a classifier's scores as they are.
  const changer = probabilityCol ? writerOf('probability', probabilityCol) : ofPrediction;
  const blender = predictors.length > 1 && (changer ?? ofPrediction);
  if (blender)
    throw new Unexplainable(blender.stageName, 'it may blend several predictors. Use a voting or stacking ensemble.');
  return { predictor, changer };
}

/** Explains the raw scores of the last predictor in these stages. */
export async function explainerOf(stages: readonly Transformer[], rows: Rows, ledger: Ledger): Promise<Explainer> {
  const { predictor } = resultOf(stages);
  const leaves = stages.flatMap(leafStages) as Transformer[];
  const isEnsemble = predictor instanceof EnsembleModel;
  // The predictor is among them, so that the stages which only prepare its label are skipped.
  const steps = [
    ...leaves.slice(0, leaves.indexOf(predictor)),
    ...(isEnsemble && predictor.state.prepare ? [predictor.state.prepare] : []),
    predictor,
  ];
  const prepare = (start: Rows): Promise<Rows> =>
    runStages(
      steps,
      start,
      ({ table }) => table.schema(),
      async (stage, before) => {
        if (stage === predictor) return before;
        const table = stage.transform(before.table);
        return { table, origins: originsAfter(stage, before.origins, await table.schema()) };
      },
    );
  const prepared = await prepare(rows);
  const explainer = await (isEnsemble
    ? ensembleExplainer(predictor, prepared, ledger)
    : predictorExplainer(predictor, prepared, ledger));
  const bind = async (table: Table): Promise<Bound> =>
    explainer.bind((table === rows.table ? prepared : await prepare({ ...rows, table })).table);
  return { ...explainer, bind };
}
