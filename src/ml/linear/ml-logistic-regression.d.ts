// The package has no types. These are the parts that gradient-descent.ts uses.
declare module 'ml-logistic-regression' {
  import type { Matrix } from 'ml-matrix';

  interface Options {
    numSteps?: number;
    learningRate?: number;
  }

  interface TwoClasses {
    readonly constructor: new (options: Options) => TwoClasses;
    readonly weights: Matrix;
    train(features: Matrix, targets: Matrix): void;
    testScores(features: Matrix): number[];
  }

  export default class LogisticRegression {
    constructor(options: Options);
    readonly classifiers: readonly TwoClasses[];
    train(features: Matrix, labels: Matrix): void;
  }
}
