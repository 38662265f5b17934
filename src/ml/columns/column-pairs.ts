import { UserError } from '../../errors/user-error.ts';
import { Param, type ParamValues, param } from '../core/param.ts';

const outputCols = param.columns('output', 'An output column for each of inputCols.').optional();

/** The params of a stage that works on one column, or on several one by one. */
export const columnPairParams = {
  inputCol: param.column('input', 'The input column.').optional(),
  outputCol: param.column('output', 'The output column. It may be the input column, to replace it.').optional(),
  inputCols: param.columns('input', 'Several input columns, in place of inputCol.').optional(),
  outputCols: new Param({ ...outputCols.declaration, isPaired: true }) as typeof outputCols,
};

export interface ColumnPair {
  readonly input: string;
  readonly output: string;
}

export function columnPairs(params: ParamValues<typeof columnPairParams>): ColumnPair[] {
  const { inputCol, outputCol, inputCols, outputCols } = params;
  if (inputCol && outputCol && !inputCols && !outputCols) return [{ input: inputCol, output: outputCol }];
  if (!inputCols || !outputCols || inputCol || outputCol) {
    throw new UserError('give either inputCol and outputCol, or inputCols and outputCols.');
  }
  if (inputCols.length !== outputCols.length) {
    throw new UserError(
      `there are ${inputCols.length} inputCols and ${outputCols.length} outputCols. Give one for each.`,
    );
  }
  return inputCols.map((input, index) => ({ input, output: outputCols[index]! }));
}
