import { UserError, unknownName } from '../../errors/user-error.ts';
import { type Column, columnNames, findColumn, isNumeric, type Schema } from '../../table/schema.ts';
import { rawSql, type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';

/** The type in which values that compare as equal also hash alike, as 7 and 7.0 must. */
function commonType(column: Column): string {
  if (isNumeric(column)) return 'DOUBLE';
  return column.type === 'date' || column.type === 'timestamp' ? 'TIMESTAMP' : 'VARCHAR';
}

/** Splits a step's inputs by a hash of key columns. An input that lacks one of them is never split. */
export class KeyHash {
  readonly #keys: readonly string[];
  readonly #types: readonly string[];
  readonly #inputs: readonly Table[];
  readonly #isSplit: readonly boolean[];

  private constructor(keys: readonly string[], inputs: readonly Table[], schemas: readonly Schema[]) {
    this.#keys = keys;
    this.#inputs = inputs;
    this.#isSplit = schemas.map((schema) => keys.every((key) => findColumn(schema, key)));
    const split = schemas.filter((_, index) => this.#isSplit[index]);
    const names = new Set(schemas.flatMap(columnNames));
    for (const key of keys) if (!names.has(key)) throw unknownName('partitionBy column', key, names);
    if (split.length === 0) throw new UserError(`partitionBy needs an input that has all of ${keys.join(', ')}.`);
    this.#types = keys.map((key) => {
      const columns = split.map((schema) => findColumn(schema, key)!);
      const odd = columns.find((column) => commonType(column) !== commonType(columns[0]!));
      if (!odd) return commonType(columns[0]!);
      throw new UserError(
        `the partitionBy column "${key}" is ${columns[0]!.type} in one input but ${odd.type} in another. Cast it in a mart.`,
      );
    });
  }

  static async of(keys: readonly string[], inputs: readonly Table[]): Promise<KeyHash> {
    return new KeyHash(keys, inputs, await Promise.all(inputs.map((input) => input.schema())));
  }

  /** DuckDB's own hash will do, because its version is in every key and no result depends on who computed a row. */
  get hash(): Sql {
    const values = this.#keys.map((key, index) => sql`TRY_CAST(${sql.id(key)} AS ${rawSql(this.#types[index]!)})`);
    return sql`hash(${sql.join(values)})`;
  }

  isIn(part: number, count: number): Sql {
    return sql`${this.hash} % ${count} = ${part}`;
  }

  /** The inputs, with `change` applied to those that are split. */
  map<T>(change: (table: Table, index: number) => T): (T | Table)[] {
    return this.#inputs.map((input, index) => (this.#isSplit[index] ? change(input, index) : input));
  }

  get split(): Table[] {
    return this.#inputs.filter((_, index) => this.#isSplit[index]);
  }

  requireKeys(output: Schema): void {
    const lost = this.#keys.find((key) => !findColumn(output, key));
    if (lost === undefined) return;
    throw new UserError(
      `its result lacks the partitionBy column "${lost}", so its rows may mix several keys. Keep the column, or remove partitionBy.`,
    );
  }

  /** Refuses rows of other partitions, which may come out twice. An unsplit input or a changed key makes them. */
  async refuseStrays(output: Table, part: number, count: number): Promise<void> {
    const strays = output.filter(sql`NOT (${this.isIn(part, count)})`);
    if ((await strays.limit(1).count()) === 0) return;
    throw new UserError(
      `a partition gave rows whose ${this.#keys.join(' + ')} it was not given. Pass the keys through unchanged, or remove partitionBy.`,
    );
  }
}
