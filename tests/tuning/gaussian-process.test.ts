import { expect, it } from 'vitest';
import { fitProcess, GaussianProcess, standardize } from '../../src/tuning/gaussian-process.ts';
import { seededRandom } from '../../src/values/random.ts';

// Expected values are from scikit-learn's GaussianProcessRegressor, with the kernel
// ConstantKernel(1.5) * Matern([0.3, 0.8], nu=2.5) + WhiteKernel(0.01).
const process = new GaussianProcess(
  {
    points: [
      [0.1, 0.2],
      [0.4, 0.9],
      [0.5, 0.5],
      [0.9, 0.3],
    ],
    values: [1, -0.5, -1.2, 0.7],
    categorical: [false, false],
  },
  { lengthScales: [0.3, 0.8], variance: 1.5, noise: 0.01 },
);

it('predicts as scikit-learn does', () => {
  const { mean, deviation } = process.predict([0.6, 0.4]);
  expect(mean).toBeCloseTo(-0.998134311, 7);
  expect(deviation ** 2 + 0.01).toBeCloseTo(0.175779712, 7);
});

it("has scikit-learn's slopes of the likelihood", () => {
  expect(process.likelihoodSlopes()).toEqual(
    [-1.795469027, 0.241904383, -0.154562943, 0.005090727].map((slope) => expect.closeTo(slope, 7)),
  );
});

it('fits a long length scale to an axis that does not matter', () => {
  const random = seededRandom(1);
  const points = Array.from({ length: 30 }, () => [random(), random()]);
  const values = standardize(points.map(([x]) => Math.sin(10 * x)));
  const [used, idle] = fitProcess({ points, values, categorical: [false, false] }).kernel.lengthScales;
  expect(idle).toBeGreaterThan(10 * used);
});
