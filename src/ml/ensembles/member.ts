import { listNames, messageOf, UserError } from '../../errors/user-error.ts';
import type { Table } from '../../table/table.ts';
import { digest } from '../../values/digest.ts';
import { isPlainObject } from '../../values/json.ts';
import type { Classes } from '../core/classes.ts';
import { Estimator, fitStage } from '../core/estimator.ts';
import type { FitContext } from '../core/fit-context.ts';
import { param } from '../core/param.ts';
import { Pipeline } from '../core/pipeline.ts';
import { predictorOf } from '../core/predictor-of.ts';
import { definitionOf } from '../core/registry.ts';
import type { Stage } from '../core/stage.ts';
import { leafStages } from '../core/stage-list.ts';
import { Transformer } from '../core/transformer.ts';

export type Member = Estimator | Transformer;

export function isMember(value: unknown): boolean {
  return value instanceof Estimator || value instanceof Transformer;
}

export const estimators = param.custom<Readonly<Record<string, Member>>>(
  'The members by name. Each is an estimator or a pipeline that ends in one.',
  'an object of one or more estimators, such as { trees, linear }',
  (value) => isPlainObject(value) && Object.keys(value).length > 0 && Object.values(value).every(isMember),
);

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
