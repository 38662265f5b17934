import type { Row } from '../table/convert/rows.ts';
import type { Table } from '../table/table.ts';

export interface DataSetContext {
  /** The entry's name in catalog.yml. */
  readonly name: string;
  /** The entry's options, with params, `runDate` and secrets filled in. */
  readonly options: Row;
  readonly projectDir: string;
}

export interface SaveContext extends DataSetContext {
  /** The same for every attempt at one write. Keep it with the rows, so that a retry adds none. */
  readonly idempotencyKey: string;
}

/** Your own kind of catalog entry. Give `load`, `save` or both. */
export interface DataSet {
  load?(context: DataSetContext): Table | readonly Row[] | Promise<Table | readonly Row[]>;
  save?(table: Table, context: SaveContext): void | Promise<void>;
}
