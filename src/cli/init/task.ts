import { UserError } from '../../errors/user-error.ts';
import { isNumeric } from '../../table/schema.ts';
import type { ColumnProfile } from './profile-columns.ts';

export type Task = 'binary' | 'multiclass' | 'regression';
export type TaskKind = 'classification' | 'regression';

const MOST_NUMBERED_CLASSES = 10;
const MOST_CLASSES = 100;
const FEWEST_ROWS = 20;

export function taskOf(label: ColumnProfile, asked: TaskKind | undefined): Task {
  const { type, filled, distinct } = label;
  const refuse = (reason: string): UserError => new UserError(`the label ${JSON.stringify(label.name)} ${reason}`);
  if (filled < FEWEST_ROWS) throw refuse(`has a value in ${filled} rows. It takes ${FEWEST_ROWS} to train and test.`);
  if (distinct === 1) throw refuse('has one value in every row, so there is nothing to learn. Choose another column.');
  if (!isNumeric(label) && type !== 'string' && type !== 'boolean')
    throw refuse(`holds values of the type ${type}. Choose a column of numbers or classes.`);

  const isQuantity = isNumeric(label) && distinct > (type === 'integer' ? MOST_NUMBERED_CLASSES : 2);
  if (asked ? asked === 'regression' : isQuantity) {
    if (isNumeric(label)) return 'regression';
    throw refuse(`holds values of the type ${type}, and regression needs numbers.`);
  }
  if (distinct <= Math.min(MOST_CLASSES, filled / 4)) return distinct === 2 ? 'binary' : 'multiclass';
  throw refuse(
    `has ${distinct} different values in ${filled} rows, which is too many for classes. ` +
      'If they should be numbers, see how they are read with: cairnml data show FILE',
  );
}
