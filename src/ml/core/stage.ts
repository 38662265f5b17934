import { randomBytes } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { UserError } from '../../errors/user-error.ts';
import { replaceFile } from '../../native/replace-file.ts';
import { foldName, requireColumn, type Schema } from '../../table/schema.ts';
import { encodeModel } from './encode.ts';
import type { ColumnRole, ParamInput, ParamSpecs, ParamValues } from './param.ts';
import type { Predictor } from './predictor-contract.ts';
import { definitionOf, type StageDefinition } from './registry.ts';
import { explainParams, resolveParams } from './resolve-params.ts';
import { blame } from './stage-error.ts';

// biome-ignore lint/suspicious/noExplicitAny: stands for the params of any stage, which no narrower type does
export type AnySpecs = any;

/**
 * A stretch of a column's features. A name stands for the features of that column, one for one. Otherwise each of the
 * `size` features, or of all that the column has, is made from all the `sources`.
 */
export type FeaturePart = string | { readonly sources: readonly string[]; readonly size?: number };

/** A step of an ML pipeline. It is immutable, and holds nothing between calls. */
export abstract class Stage<Specs extends ParamSpecs = AnySpecs> {
  /** Tells this instance from every other. */
  readonly uid: string;
  readonly stageName: string;
  readonly params: ParamValues<Specs>;
  readonly #definition: StageDefinition;

  constructor(params: ParamInput<Specs> = {} as ParamInput<Specs>) {
    const definition = definitionOf(this);
    if (!definition) {
      const { name } = new.target;
      throw new UserError(
        `${name} is not registered. Add static { registerStage(${name}, '${name}', params); } to it.`,
      );
    }
    this.#definition = definition;
    this.stageName = definition.name;
    this.uid = `${definition.name}_${randomBytes(6).toString('hex')}`;
    try {
      this.params = resolveParams(definition.specs, params) as ParamValues<Specs>;
      this.checkParams();
    } catch (error) {
      throw blame(this.stageName, error);
    }
  }

  /** Refuses params that are valid one by one but not together. */
  protected checkParams(): void {}

  /** The columns that this stage gives for a table with these. It checks names and types, and needs no rows. */
  abstract transformSchema(schema: Schema): Promise<Schema>;

  /** A copy with these params changed, and an id of its own. */
  withParams(changes: Partial<ParamValues<Specs>>): this {
    const stageClass = this.constructor as new (params: unknown, state: unknown) => this;
    return new stageClass({ ...this.params, ...changes }, 'state' in this ? this.state : undefined);
  }

  /** A line for each param, with its meaning, valid values, default and current value. */
  explainParams(): string {
    return explainParams(this.#definition.specs, this.params);
  }

  /** Writes a file that `loadStage` reads. */
  async save(path: string): Promise<void> {
    const bytes = encodeModel(this);
    await replaceFile(path, (draft) => writeFile(draft, bytes));
  }

  /** @internal The columns that the params name in this role. */
  columns(role: ColumnRole): string[] {
    const specs = Object.entries(this.#definition.specs).filter(([, { declaration }]) => declaration.role === role);
    // `concat` copies a long list a hundred times as fast as `flatMap`, and this is called for each column.
    return ([] as string[]).concat(
      ...specs.map(([name]) => (this.params[name] as string | string[] | undefined) ?? []),
    );
  }

  /** @internal What the stage reads and gives, if it is a classifier or a regressor. */
  describePredictor(): Predictor | undefined {
    return undefined;
  }

  /** @internal The inputs that the stage treats as categories, even where they are numbers. */
  categoryColumns(): string[] {
    return [];
  }

  /** @internal Whether each row's output is known to depend on that row alone. */
  worksRowByRow(): boolean {
    return this.#definition.isBuiltIn && this.constructor === this.#definition.stageClass;
  }

  /** @internal Whether the stage may add or replace this column. A stage that names no output may write any. */
  mayWrite(column: string): boolean {
    const outputs = this.columns('output');
    return outputs.length === 0 || outputs.includes(column);
  }

  /** @internal The columns before this stage that a column after it is made from. `known` lists the candidates. */
  sourcesOf(column: string, _known: readonly string[]): string[] {
    const position = this.columns('output').indexOf(column);
    if (position < 0) return [column];
    const isPaired = Object.values(this.#definition.specs).some(({ declaration }) => declaration.isPaired);
    return this.columns('input').filter((_, index) => !isPaired || index === position);
  }

  /** @internal Where each feature of a column that this stage may write comes from, so that explanations can add them up. */
  partsOf(column: string, known: readonly string[]): readonly FeaturePart[] {
    return this.columns('output').includes(column) ? [{ sources: this.sourcesOf(column, known) }] : [column];
  }

  /** The inputs must exist, and an output may replace no column but one of the stage's own inputs. */
  protected checkColumns(schema: Schema): void {
    const inputs = this.columns('input');
    for (const name of inputs) requireColumn(schema, name);
    const taken = new Map(schema.map(({ name }) => [foldName(name), name]));
    const written = new Set<string>();
    for (const name of this.columns('output')) {
      const existing = taken.get(foldName(name));
      if (written.has(foldName(name))) throw new UserError(`two outputs are named "${name}". Rename one.`);
      written.add(foldName(name));
      if (existing === undefined || (existing === name && inputs.includes(name))) continue;
      throw new UserError(`the table already has a column "${existing}". Drop it, or give the output another name.`);
    }
  }
}
