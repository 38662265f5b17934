// The JSON Schemas of the YAML files, from the declarations that check them. The build writes them to dist/schemas.
import { catalogJsonSchema } from '../src/catalog/entry/json-schema.ts';
import { engineJsonSchema } from '../src/config/engine.ts';
import { mlflowJsonSchema } from '../src/report/mlflow/settings.ts';

/** Params are the user's own, so these only complete the names that templates read, and restrict nothing. */
const TEMPLATE_PARAMS = {
  seed: 'For splits and sampling.',
  trainRatio: 'holdOut: the share of the rows that trains.',
  stratify: 'holdOut: whether every class has that share.',
  numFolds: 'For the kFold templates and rollingTimeSplit.',
  groupCol: 'The column whose groups a split keeps whole.',
  timeCol: 'The column that orders a time split.',
  cutoff: 'timeSplit: validation starts here.',
  valPeriod: 'The length of each stretch of validation rows, such as 1 month.',
  trainPeriod: 'Trains on this period only.',
  gap: 'Training stops this long before validation starts.',
  samplingRatio: 'For oversample and undersample.',
  metrics: 'evaluator: the names of the metrics.',
  positiveLabel: 'evaluator: the class that precision and recall are about.',
};

const properties = Object.fromEntries(
  Object.entries(TEMPLATE_PARAMS).map(([name, description]) => [name, { description }]),
);

export const schemas = Object.entries({
  catalog: catalogJsonSchema(),
  engine: engineJsonSchema,
  mlflow: mlflowJsonSchema,
  parameters: { type: 'object', properties },
}).map(([name, schema]) => ({
  name,
  schema: { $schema: 'http://json-schema.org/draft-07/schema#', title: `cairnml ${name}.yml`, ...schema },
}));
