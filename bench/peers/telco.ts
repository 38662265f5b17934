// Five-fold logistic regression on the Telco churn file, with the folds and the penalty of telco_kedro.py.
import { definePipeline, evaluator, sql } from 'cairnml';
import {
  Imputer,
  LogisticRegression,
  OneHotEncoder,
  Pipeline,
  StandardScaler,
  StringIndexer,
  VectorAssembler,
} from 'cairnml/ml';

const numbers = ['SeniorCitizen', 'tenure', 'MonthlyCharges', 'TotalCharges'];
const categories = `gender Partner Dependents PhoneService MultipleLines InternetService OnlineSecurity OnlineBackup
  DeviceProtection TechSupport StreamingTV StreamingMovies Contract PaperlessBilling PaymentMethod`.split(/\s+/);
const [indices, hot] = ['index', 'hot'].map((ending) => categories.map((name) => `${name}_${ending}`));
const ROWS_IN_A_FIT = 5634;

export default definePipeline({
  name: 'telco',
  path: { outputRoot: '.work/output' },
  targetUser: {
    inputs: { train: ['customers'] },
    output: 'rows',
    keys: ['customerID'],
    build: ([customers]) => customers.withColumn('Churn', sql`"Churn" = 'Yes'`),
  },
  model: {
    split: (rows) => rows.withColumn('fold', sql`(row_number() over (order by "customerID") - 1) % 5`),
    estimator: {
      name: 'churn_model',
      build: () =>
        new Pipeline({
          stages: [
            new Imputer({ inputCols: numbers, outputCols: numbers }),
            new VectorAssembler({ inputCols: numbers, outputCol: 'unscaled' }),
            new StandardScaler({ inputCol: 'unscaled', outputCol: 'scaled', withMean: true }),
            new StringIndexer({ inputCols: categories, outputCols: indices }),
            new OneHotEncoder({ inputCols: indices, outputCols: hot, dropLast: false }),
            new VectorAssembler({ inputCols: ['scaled', ...hot], outputCol: 'features' }),
            new LogisticRegression({ labelCol: 'Churn', regParam: 1 / ROWS_IN_A_FIT, standardization: false }),
          ],
        }),
    },
  },
  post: { evaluate: evaluator(['auc', 'logLoss']) },
});
