import type { Table } from '../../table/table.ts';
import type { Classes } from '../core/classes.ts';
import { type FitContext, type MemberFitId, type MemberResult, prefixedSnapshots } from '../core/fit-context.ts';
import type { Targets } from '../core/training-data.ts';
import type { Transformer } from '../core/transformer.ts';
import { pickRows } from '../memory/rows.ts';
import { concatenated, gatherNumbers } from '../memory/scan.ts';
import { type EnsembleModel, outputOf } from './ensemble-model.ts';
import type { Folds } from './folds.ts';
import type { Member } from './member.ts';
import { fitPart, naming } from './member.ts';
import { type OutputKind, readOutput } from './member-output.ts';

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

export function fitMember(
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

/** Makes every fit of the plan, but for those whose results are `stored`. */
export async function fitMembers(
  training: Training,
  fitOne: typeof fitMember,
  stored: (fit: MemberFit) => Promise<MemberResult | undefined> | undefined,
): Promise<Fitted> {
  const { plan, folds, labels, weights } = training;
  const resultOf = async (fit: MemberFit): Promise<MemberResult> => {
    const known = await stored(fit);
    // Earlier stages that draw at random give another activity other rows.
    return known?.rows === training.digest ? known : fitOne(training, fit);
  };
  const heldOut = folds?.list.map((fold) => fold.heldOut) ?? [];
  const rows = concatenated(heldOut, Int32Array);
  const members: Fitted['members'][number][] = [];
  const outputs: Float64Array[][] = [];
  for (const [name, estimator] of plan.members) {
    const results: MemberResult[] = [];
    for (const fold of heldOut.keys()) results.push(await resultOf({ name, estimator, fold }));
    const joined = (index: number): Float64Array =>
      concatenated(
        results.map((each) => each.heldOut![index]!),
        Float64Array,
      );
    outputs.push(results[0]?.heldOut?.map((_, index) => joined(index)) ?? []);
    const bagged = results.flatMap(({ model }) => model ?? []);
    if (!plan.isBagged) members.push({ name, models: [(await resultOf({ name, estimator })).model!] });
    else if (!folds!.isForward) members.push({ name, models: bagged });
    else {
      const whole = { ...training, context: { ...training.context, validation: undefined } };
      members.push({ name, models: [(await fitOne(whole, { name, estimator }, bagged.slice(-1))).model!] });
    }
  }
  const pick = (values: Float64Array): Float64Array => gatherNumbers(values, rows);
  return { members, outOfFold: folds && { rows, outputs, labels: pick(labels), weights: weights && pick(weights) } };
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
