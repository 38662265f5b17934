// Which species is a penguin? 344 birds of the Palmer Archipelago, told apart by four body measurements.
import { definePipeline, evaluator, featureImportances, permutationImportances, sql, stratifiedKFold } from 'cairnml';
import { Imputer, LogisticRegression, PCA, Pipeline, StandardScaler, StringIndexer, VectorAssembler } from 'cairnml/ml';

export default definePipeline({
  name: 'penguins',
  path: { outputRoot: 'output/penguins' },
  marts: {
    rawToIntermediate: [
      {
        inputs: ['penguins'],
        output: 'birds',
        build: ([penguins]) => sql`select row_number() over () as bird_id, * from ${penguins}`,
      },
    ],
  },
  targetUser: {
    inputs: ['birds'],
    output: 'population',
    build: ([birds], { params, dataType }) =>
      birds.filter(sql`(bird_id % ${params.testEvery} = 0) = ${dataType === 'test'}`).select('bird_id'),
  },
  features: [
    {
      inputs: ['birds'],
      output: 'measurements',
      joinKeys: ['bird_id'],
      build: ([birds], { params }) => birds.select('bird_id', ...params.featureCols),
    },
  ],
  label: {
    inputs: ['birds'],
    output: 'species',
    joinKeys: ['bird_id'],
    build: ([birds]) => birds.select('bird_id', 'Species'),
    encode: { name: 'species_encoder', build: () => new StringIndexer({ inputCol: 'Species', outputCol: 'label' }) },
  },
  model: {
    split: stratifiedKFold(),
    preprocess: {
      name: 'components',
      build: ({ params: { featureCols, numComponents } }) =>
        new Pipeline({
          stages: [
            new Imputer({ inputCols: featureCols, outputCols: featureCols, strategy: 'median' }),
            new VectorAssembler({ inputCols: featureCols, outputCol: 'measured' }),
            new StandardScaler({ inputCol: 'measured', outputCol: 'scaled', withMean: true }),
            new PCA({ inputCol: 'scaled', outputCol: 'features', k: numComponents }),
          ],
        }),
    },
    estimator: {
      name: 'species_model',
      build: ({ params }) => new LogisticRegression({ family: 'multinomial', regParam: params.regParam }),
    },
  },
  post: {
    evaluate: evaluator(),
    // The model's own importances are those of the components. Shuffling tells which measurements matter.
    steps: [featureImportances(), permutationImportances()],
  },
});
