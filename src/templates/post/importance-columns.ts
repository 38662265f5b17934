import { rule } from '../../errors/options.ts';
import { UserError } from '../../errors/user-error.ts';
import { foldName } from '../../table/schema.ts';

export interface ImportanceColumns {
  readonly featureNameCol?: string;
  readonly featureImportanceCol?: string;
}

export const IMPORTANCE_COLUMN_RULES = { featureNameCol: rule.column, featureImportanceCol: rule.column };

/** The new names of a table's `feature` and `importance`. */
export function importanceColumns(settings: ImportanceColumns): { feature: string; importance: string } {
  const { featureNameCol: feature = 'feature', featureImportanceCol: importance = 'importance' } = settings;
  if (foldName(feature) !== foldName(importance)) return { feature, importance };
  throw new UserError(`featureNameCol and featureImportanceCol are both "${feature}". Give each its own name.`);
}
