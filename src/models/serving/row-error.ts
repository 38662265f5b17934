import { UserError } from '../../errors/user-error.ts';

/** A row that a model cannot take. */
export class RowError extends UserError {
  /** The row's position in its request, from 0. */
  readonly row: number;
  readonly field: string | undefined;

  constructor(row: number, field: string | undefined, problem: string) {
    super(`row ${row}${field === undefined ? '' : `: ${JSON.stringify(field)}`} ${problem}`);
    this.row = row;
    this.field = field;
  }
}
