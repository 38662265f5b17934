import type { Problem } from './searchers.ts';

// Each is shifted so that its minimum is 0, which makes the best loss the regret.

function over(ranges: readonly (readonly [number, number])[], loss: (x: number[]) => number): Problem {
  return {
    space: Object.fromEntries(ranges.map((float, at) => [`x${at}`, { float }])),
    loss: (params) => loss(ranges.map((_, at) => params[`x${at}`]!)),
  };
}

function sum(terms: readonly number[]): number {
  return terms.reduce((total, term) => total + term, 0);
}

export const branin = over(
  [
    [-5, 10],
    [0, 15],
  ],
  ([x = 0, y = 0]) =>
    (y - (5.1 * x * x) / (4 * Math.PI ** 2) + (5 * x) / Math.PI - 6) ** 2 +
    10 * (1 - 1 / (8 * Math.PI)) * (Math.cos(x) + 1),
);

const HARTMANN_WELLS = [
  { depth: 1, steepness: [10, 3, 17, 3.5, 1.7, 8], center: [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886] },
  { depth: 1.2, steepness: [0.05, 10, 17, 0.1, 8, 14], center: [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991] },
  { depth: 3, steepness: [3, 3.5, 1.7, 10, 17, 8], center: [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.665] },
  { depth: 3.2, steepness: [17, 8, 0.05, 10, 0.1, 14], center: [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381] },
];

export const hartmann6 = over(Array(6).fill([0, 1]), (x) => {
  const wells = HARTMANN_WELLS.map(
    ({ depth, steepness, center }) =>
      depth * Math.exp(-sum(x.map((value, at) => steepness[at]! * (value - center[at]!) ** 2))),
  );
  return 3.322368011 - sum(wells);
});

export function rosenbrock(dimensions: number): Problem {
  return over(Array(dimensions).fill([-2, 2]), (x) =>
    sum(x.slice(1).map((next, at) => 100 * (next - x[at]! ** 2) ** 2 + (1 - x[at]!) ** 2)),
  );
}
