import { UserError } from '../../errors/user-error.ts';
import { describeValue } from '../../table/literal.ts';
import { placeholder } from '../../table/query/stand-ins.ts';
import type { Schema } from '../../table/schema.ts';
import { Table } from '../../table/table.ts';
import type { ParamInput, ParamSpecs } from './param.ts';
import { overridden, type ParamMap } from './param-map.ts';
import { type AnySpecs, Stage } from './stage.ts';
import { blaming, SchemaNeedsRows } from './stage-error.ts';

export function requireTable(value: unknown, call: string): Table {
  if (value instanceof Table) return value;
  throw new UserError(`${call} takes a Table, not ${describeValue(value)}. Make one with Table.fromRows or fromSql.`);
}

/** Turns a table into another, most often by adding columns. */
export abstract class Transformer<Specs extends ParamSpecs = AnySpecs> extends Stage<Specs> {
  /** Describes the output. The columns that the params name are known to exist. */
  protected abstract apply(table: Table, schema: Schema): Table | Promise<Table>;

  /** The output, as a lazy table. */
  transform(table: Table, paramMap?: ParamMap): Table {
    const stage = overridden(this, paramMap);
    return requireTable(table, `${this.stageName}.transform`).withSchema((schema) =>
      blaming(this.stageName, async () => {
        stage.checkColumns(schema);
        const output = await stage.apply(table, schema);
        await output.schema();
        return output;
      }),
    );
  }

  transformSchema(schema: Schema): Promise<Schema> {
    const refuse = (): never => {
      throw new SchemaNeedsRows();
    };
    return this.transform(placeholder(schema, undefined, refuse)).schema();
  }

  /** Reads the rows and warns of what `transform` handles silently, such as categories that the fit never saw. */
  async audit(_table: Table): Promise<void> {}
}

/** A transformer that an estimator has fitted. It has the estimator's params. */
export abstract class Model<Specs extends ParamSpecs = AnySpecs, State = unknown> extends Transformer<Specs> {
  /** All that the fit learned, as data: it is what `save` writes. */
  readonly state: State;

  constructor(params: ParamInput<Specs>, state: State) {
    super(params);
    this.state = state;
  }
}
