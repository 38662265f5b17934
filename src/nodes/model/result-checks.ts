import { UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import { type Classes, classIndex, positiveIndexOf } from '../../ml/core/classes.ts';
import { predictorsOf } from '../../ml/core/predictor-of.ts';
import { leafStages } from '../../ml/core/stage-list.ts';
import type { ModelContract } from '../../models/model-contract.ts';
import { probabilityCount } from '../../models/predictions.ts';
import type { Member } from '../../models/trained-model.ts';
import type { PredictionColumns } from '../../pipeline/definition.ts';
import { findColumn, isNumeric, requireColumn } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';

// What a stage of the user's writes may not mean what the contract takes it for. The `scored` training rows show that.

async function holds(rows: Table, aggregate: Sql): Promise<boolean> {
  return (await rows.select({ holds: aggregate }).toRows())[0]!.holds === true;
}

async function checkProbabilities(scored: Table, columns: PredictionColumns & Classes, name: string): Promise<void> {
  const { classes, labelCol, positiveLabel } = columns;
  const schema = await scored.schema();
  const column = requireColumn(schema, name);
  const count = await probabilityCount(scored, column);
  if (count !== classes.length) {
    throw new UserError(
      `"${name}" stands for ${count} classes, but the label has ${classes.length}. Give a list with a probability for each.`,
    );
  }
  if (!isNumeric(column) || !findColumn(schema, labelCol) || positiveIndexOf(columns, positiveLabel) === 1) return;
  if (!(await holds(scored, sql`covar_pop(${sql.id(name)}::DOUBLE, ${classIndex(columns, sql.id(labelCol))}) < 0`)))
    return;
  throw new UserError(
    `one number in "${name}" is the probability of class 1, "${classes[1]}", but this one is higher for "${classes[0]}". ` +
      'Give 1 minus it, or a list with a probability for each class.',
  );
}

/** Refuses probabilities and predictions that do not fit the classes. */
export async function checkResults(scored: Table, { columns, predictionFrom, inputs }: ModelContract): Promise<void> {
  const { predictionCol, probabilityCol, classes, classValues } = columns;
  if (inputs.length === 0) {
    warn(
      'unknownInputs',
      "it is not known which columns the model reads, so it has no leak guards and no drift. Name them with param.columns('input', …).",
    );
  }
  if (classes && probabilityCol !== undefined)
    await checkProbabilities(scored, { ...columns, classes }, probabilityCol);
  if (!classValues || predictionFrom !== 'stage') return;
  const prediction = sql.id(predictionCol);
  if (await holds(scored, sql`count(${classIndex(columns, prediction)}) = count(${prediction})`)) return;
  throw new UserError(`"${predictionCol}" must hold one of the label's ${classValues.join(', ')}, not a class index.`);
}

/** Whether a stage writes other values over the label, as an indexer or a logarithm may. */
async function changesLabel(member: Member, rows: Table, labelCol: string): Promise<boolean> {
  const mayChange = member.flatMap(leafStages).some((stage) => stage.mayWrite(labelCol));
  if (!mayChange || !findColumn(await rows.schema(), labelCol)) return false;
  const [label, copy] = [sql.id(labelCol), '#label before'];
  const scored = member.reduce((table, stage) => stage.transform(table), rows.limit(1000).withColumn(copy, label));
  const schema = await scored.schema();
  if (!findColumn(schema, copy) || !findColumn(schema, labelCol)) return false;
  return holds(scored, sql`bool_or(try_cast(${label} AS DOUBLE) IS DISTINCT FROM try_cast(${sql.id(copy)} AS DOUBLE))`);
}

/**
 * Warns where a regressor's predictions may be on another scale than its label. Gives whether a stage writes other
 * classes over the label, in which case the predictions are of those.
 */
export async function checkLabelScale(
  member: Member,
  train: Table,
  scored: Table,
  { columns: { task, labelCol, predictionCol }, predictionFrom }: ModelContract,
): Promise<boolean> {
  const isChanged = await changesLabel(member, train, labelCol);
  if (task === 'classification') return isChanged;
  if (isChanged) {
    warn(
      'labelRewritten',
      `a stage of the model writes over the label "${labelCol}", so the metrics may not be on its scale. Change it in label.build.`,
    );
  } else if (predictionFrom && member.flatMap(predictorsOf).length > 0 && findColumn(await scored.schema(), labelCol)) {
    const [label, prediction] = [labelCol, predictionCol].map((name) => sql`${sql.id(name)}::DOUBLE`);
    if (await holds(scored, sql`avg(pow(${label} - ${prediction}, 2)) > 2 * pow(stddev_pop(${label}), 2)`)) {
      warn(
        'predictionScale',
        `the metrics compare "${predictionCol}", which a later stage writes, with "${labelCol}", but it is far worse than ` +
          "that label's mean. If it is on another scale, give it another name.",
      );
    }
  }
  return false;
}
