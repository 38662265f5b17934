import { positiveIndexOf } from '../ml/core/classes.ts';
import type { Scale, Terms } from '../ml/core/contributions.ts';
import type { SparseMatrix } from '../ml/core/features.ts';
import {
  averaged,
  type Explainer,
  explainerOf,
  foldsToExplain,
  type Ledger,
  resultOf,
} from '../ml/explain/explainer.ts';
import { inputOrigins } from '../ml/explain/origins.ts';
import { derive, formula } from '../ml/memory/derived.ts';
import { narrowed } from '../ml/memory/narrowed.ts';
import type { Row } from '../table/convert/rows.ts';
import { type Column, findColumn } from '../table/schema.ts';
import type { Table } from '../table/table.ts';
import { vectorColumn } from '../table/vector.ts';
import { checkModelInputs, type TrainedModel } from './trained-model.ts';

/** One score of one row. `base` and the `contributions` add up to `value`. */
export interface ScoreExplanation {
  /** Which score this is, such as `log-odds of "Yes"`. */
  readonly score: string;
  /** The class that the score is about. */
  readonly class?: string;
  readonly value: number;
  /** The score of a typical training row. */
  readonly base: number;
  /** By input column. A feature that is made from several columns is listed under its own name. */
  readonly contributions: Readonly<Record<string, number>>;
}

/** Why a row got its prediction. Of two classes it explains the positive one, and of more the most probable. */
export interface Explanation extends ScoreExplanation {
  /** With more than two classes, the explanation of each. */
  readonly classes?: Readonly<Record<string, ScoreExplanation>>;
}

function scoreName(scale: Scale, label: string | undefined): string {
  if (label === undefined)
    return `${scale === 'log' ? 'logarithm of the ' : scale === 'sqrt' ? 'signed square root of the ' : ''}prediction`;
  if (typeof scale === 'object') return `log-odds of ${label}${scale.slope === 1 ? '' : ` divided by ${scale.slope}`}`;
  if (scale === 'oneVsRest') return `log-odds of ${label} against the other classes`;
  return scale === 'softmax' ? `raw score of ${label} before the softmax` : `probability of ${label}`;
}

/** Lists are cheap for DuckDB, where a dense vector would be a column for each number. */
function asLists(columns: readonly Float64Array[]): SparseMatrix {
  const [size, rowCount] = [columns.length, columns[0]!.length];
  const offsets = Int32Array.from({ length: rowCount + 1 }, (_, row) => row * size);
  const indices = new Int32Array(size * rowCount).map((_, at) => at % size);
  const values = new Float64Array(indices.length).map((_, at) => columns[at % size]![Math.floor(at / size)]!);
  return { layout: 'sparse', size, rowCount, offsets, indices, values };
}

const TERMS = '#explanation';

/** Explains a trained model's predictions for rows of joined features. */
export class ModelExplainer {
  static async of(model: TrainedModel, table: Table, { isSketch = false } = {}): Promise<ModelExplainer> {
    const schema = await table.schema();
    checkModelInputs(model.metadata, schema);
    const ledger: Ledger = { groups: new Map(), remarks: new Set(), work: 0, isSketch };
    const { predictor, changer } = resultOf(model.members[0]!);
    if (changer) ledger.remarks.add(`as ${predictor.stageName} gives it, before ${changer.stageName}`);
    const folds: Explainer[] = [];
    for (const member of foldsToExplain(model.members, ledger))
      folds.push(await explainerOf(member, { table, origins: inputOrigins(schema) }, ledger));
    const weights = folds.map(() => 1 / folds.length);
    const explainer = folds.length === 1 ? folds[0]! : averaged(folds, weights, ledger, "folds'");
    const { classes } = predictor.describePredictor()!;
    const positive =
      classes?.length === 2 ? positiveIndexOf({ classes }, model.metadata.columns.positiveLabel) : undefined;
    return new ModelExplainer(explainer, ledger, classes, positive);
  }

  /** The names that contributions go under. */
  readonly names: readonly string[];
  /** About how many steps a row takes. */
  readonly work: number;
  /** The class of each score that is explained. A regressor's one score has none. */
  readonly classes: readonly (string | undefined)[];
  readonly #explainer: Explainer;
  readonly #remarks: readonly string[];
  readonly #positive: number | undefined;

  private constructor(explainer: Explainer, ledger: Ledger, classes?: readonly string[], positive?: number) {
    this.names = [...ledger.groups.keys()];
    this.work = ledger.work;
    this.classes = positive === undefined ? (classes ?? [undefined]) : [classes![positive]];
    this.#explainer = explainer;
    this.#remarks = [explainer.how ?? [], ...ledger.remarks].flat();
    this.#positive = positive;
  }

  /** Says which score is explained. `label` stands for its class. */
  describe(label: string | undefined): string {
    const { scale } = this.#explainer;
    const isDifference = scale === 'softmax' && this.#positive !== undefined;
    return [scoreName(isDifference ? { slope: 1 } : scale, label), ...this.#remarks].join(', ');
  }

  #explained(scores: Terms[]): Terms[] {
    if (this.#positive === undefined) return scores;
    const [own, other] = [scores[this.#positive]!, scores[1 - this.#positive]!];
    if (this.#explainer.scale !== 'softmax') return [own];
    return [own.map((values, term) => values.map((value, row) => value - other[term]![row]!)) as Terms];
  }

  /** The rows with one more column. For each of `classes`, it holds the value, the base, and a number for each of `names`. */
  async withTerms(rows: Table): Promise<{ table: Table; column: Column }> {
    const { table, inputs, compute } = await this.#explainer.bind(rows);
    const column = vectorColumn(TERMS, { layout: 'sparse', size: this.classes.length * (this.names.length + 2) });
    const terms = formula(inputs, (values) => asLists(this.#explained(compute(values)).flat()));
    return { table: derive(table, [{ column, formula: terms }]), column };
  }

  /** A table whose rows are for {@link read}. It has the column `kept` too, unless a stage drops it. */
  async explain(rows: Table, kept: string): Promise<Table> {
    const { table } = await this.withTerms(rows);
    const names = findColumn(await table.schema(), kept) ? [kept, TERMS] : [TERMS];
    return (await narrowed(table, names)).select(...names);
  }

  read(row: Row): Explanation {
    const width = this.names.length + 2;
    const scores = this.classes.map((name, index): ScoreExplanation => {
      const [value, base, ...contributions] = row[TERMS].values.slice(index * width, (index + 1) * width);
      return {
        score: this.describe(name === undefined ? name : JSON.stringify(name)),
        ...(name !== undefined && { class: name }),
        value,
        base,
        contributions: Object.fromEntries(this.names.map((input, at) => [input, contributions[at]])),
      };
    });
    if (scores.length === 1) return scores[0]!;
    const likeliest = scores.reduce((best, next) => (next.value > best.value ? next : best));
    return { ...likeliest, classes: Object.fromEntries(scores.map((each) => [each.class, each])) };
  }
}
