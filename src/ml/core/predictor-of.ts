import { warn } from '../../errors/warnings.ts';
import { columnNames, type Schema } from '../../table/schema.ts';
import type { Predictor } from './predictor-contract.ts';
import { definitionOf } from './registry.ts';
import type { Stage } from './stage.ts';
import { leafStages } from './stage-list.ts';

/** The predictors in a stage, fitted or not, in their order. */
export function predictorsOf(stage: Stage): Predictor[] {
  return leafStages(stage).flatMap((leaf) => leaf.describePredictor() ?? []);
}

/** The last predictor in a stage. */
export function predictorOf(stage: Stage): Predictor | undefined {
  return predictorsOf(stage).at(-1);
}

/** The columns before these stages that the given columns after them are made from. `known` lists the candidates. */
export function sourcesThrough(
  stages: readonly Stage[],
  columns: readonly string[],
  known: readonly string[],
): string[] {
  return stages.reduceRight(
    (needed, stage) => [...new Set(needed.flatMap((name) => stage.sourcesOf(name, known)))],
    [...columns],
  );
}

/** The names of all columns that may exist between these stages, given the schemas before and after them. */
export function knownColumns(stages: readonly Stage[], ...schemas: readonly Schema[]): string[] {
  return [...new Set([...schemas.flatMap(columnNames), ...stages.flatMap((stage) => stage.columns('output'))])];
}

/** Built-in stages that read the label and are no predictors keep a row's own label out of its output. */
function learnsFromLabel(stage: Stage): boolean {
  return (
    stage.describePredictor() !== undefined || (!definitionOf(stage)!.isBuiltIn && stage.columns('fit').length > 0)
  );
}

/** Warns where one estimator learns from another's output for the very rows that the other was fitted on. */
export function warnOfInSampleScores(stages: readonly Stage[], ...schemas: readonly Schema[]): void {
  const leaves = stages.flatMap(leafStages);
  const learners = [...leaves.entries()].filter(([, stage]) => 'fit' in stage && learnsFromLabel(stage));
  if (learners.length < 2) return;
  const known = knownColumns(leaves, ...schemas);
  for (const [position, stage] of learners) {
    const feeders = learners.filter(([before, earlier]) => {
      const read = sourcesThrough(leaves.slice(before + 1, position), stage.columns('input'), known);
      return before < position && earlier.columns('output').some((name) => read.includes(name));
    });
    if (feeders.length === 0) continue;
    warn(
      'inSampleScores',
      `${stage.stageName} learns from in-sample scores: those of ${feeders.map(([, { stageName }]) => stageName).join(' and ')} ` +
        'for their own training rows. Such scores are too good, so it trusts most what overfits most. ' +
        'Use StackingClassifier or StackingRegressor, which learn from out-of-fold predictions.',
    );
  }
}

/** Warns of a predictor whose output has no part in the `results`, as where a blend is written under another name. */
export function warnOfUnusedPredictors(
  stages: readonly Stage[],
  results: readonly string[],
  ...schemas: readonly Schema[]
): void {
  const leaves = stages.flatMap(leafStages);
  const known = knownColumns(leaves, ...schemas);
  for (const [position, stage] of leaves.entries()) {
    const later = leaves.slice(position + 1);
    // What a stage of the user's reads may not be declared.
    if (!stage.describePredictor() || later.some((next) => !definitionOf(next)!.isBuiltIn && !next.describePredictor()))
      continue;
    const read = sourcesThrough(later, results, known);
    if (stage.columns('output').some((name) => read.includes(name))) continue;
    warn(
      'unusedPredictor',
      `the model's result, "${results.join('" and "')}", is not made from the output of ${stage.stageName}. ` +
        'To score a blend, name it "probability" or "prediction".',
    );
  }
}
