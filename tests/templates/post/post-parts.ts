/** The source of a post stage with these templates. */
export const post = (...steps) =>
  `{ evaluate: evaluator(['auc']), steps: [${steps.map((step) => `cairnml.${step}`)}] }`;

/** Three trees of one split each, which on the churn data all split on spend. */
export const STUMPS = `{ name: 'churn_model', build: () => new ml.Pipeline({ stages: [
  new ml.VectorAssembler({ inputCols: ['age', 'spend'], outputCol: 'features' }),
  new ml.LightGBMClassifier({ numIterations: 3, numLeaves: 2 }),
] }) }`;
