import { setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Arena } from '../../../src/ml/linear/kernel/arena.ts';
import { ColumnKernel } from '../../../src/ml/linear/kernel/column-kernel.ts';
import { designMatrix } from '../../../src/ml/linear/kernel/design-matrix.ts';
import { MeanLoss } from '../../../src/ml/linear/kernel/mean-loss.ts';
import { momentsOf, weightingOf } from '../../../src/ml/linear/statistics.ts';
import { plainLoss } from './plain-loss.ts';
import { distance } from './tables.ts';

function randomProblem({ family, rowCount, size, spread, seed }) {
  const numbers = fc.sample(fc.integer({ min: -1000, max: 1000 }), { seed, numRuns: 997, unbiased: true });
  let drawn = 0;
  const draw = () => numbers[drawn++ % numbers.length] / 1000;
  const classCount = family === 'multinomial' ? 3 : 2;
  const rows = Array.from({ length: rowCount }, () => ({
    x: Array.from({ length: size }, () => Math.max(0, draw())),
    label: family === 'gaussian' ? draw() : Math.floor(Math.abs(draw()) * 1000) % classCount,
    weight: 1.5 + draw(),
  }));
  const coefficients = Array.from({ length: family === 'multinomial' ? classCount : 1 }, () =>
    Array.from({ length: size + 1 }, () => draw() * spread),
  );
  return { family, rows, coefficients };
}

function matrixOf(rows, layout, arena) {
  const shape = { layout, rowCount: rows.length, size: rows[0].x.length };
  if (layout === 'dense') {
    const values = arena.floats(shape.rowCount * shape.size);
    values.set(rows[0].x.flatMap((_, j) => rows.map(({ x }) => x[j])));
    return { ...shape, values };
  }
  const indices = rows.map(({ x }) => [...x.keys()].filter((j) => x[j] !== 0));
  const offsets = [0];
  for (const { length } of indices) offsets.push(offsets.at(-1) + length);
  return {
    ...shape,
    offsets,
    indices: indices.flat(),
    values: rows.flatMap(({ x }) => x.filter((value) => value !== 0)),
  };
}

/** Every other column is centred on this. */
const centerOf = (j) => (j % 2) * 0.25;

async function withKernel({ family, rows, coefficients }, layout, threads, use) {
  const arena = new Arena();
  const features = Int32Array.from(rows[0].x.keys());
  const scaling = { features, centers: [...features].map(centerOf), scales: [...features].fill(2), hasIntercept: true };
  const design = designMatrix(matrixOf(rows, layout, arena), scaling, arena);
  const [labels, weights] = ['label', 'weight'].map((key) => Float64Array.from(rows, (row) => row[key]));
  const targets = {
    family,
    outputs: coefficients.length,
    labels,
    weighting: weightingOf(weights, arena.floats(rows.length)),
  };
  const loss = new MeanLoss(design, targets, arena, { hessian: true, threads });
  try {
    return await use(() => loss.at(Float64Array.from(coefficients.flat()), true));
  } finally {
    await loss.stop();
    // The next problem gets this memory, and must not depend on what it holds.
    new Float64Array(arena.memory.buffer).fill(Number.NaN);
    arena.release();
  }
}

it('gives the loss, gradient and Hessian of the plain version', async () => {
  const shapes = fc.record({
    family: fc.constantFrom('gaussian', 'binomial', 'multinomial'),
    layout: fc.constantFrom('dense', 'sparse'),
    rowCount: fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 250, max: 1100 })),
    size: fc.integer({ min: 1, max: 9 }),
    spread: fc.constantFrom(0, 1, 20, 2000),
    seed: fc.nat(),
  });
  const property = fc.asyncProperty(shapes, async (shape) => {
    const problem = randomProblem(shape);
    const { value, gradient, hessian } = await withKernel(problem, shape.layout, 1, (pass) => pass());
    const scaled = problem.rows.map((row) => ({ ...row, x: [...row.x.map((x, j) => (x - centerOf(j)) / 2), 1] }));
    const plain = plainLoss(shape.family, scaled, problem.coefficients);
    expect(distance([value, ...gradient, ...hessian], [plain.value, plain.gradient, plain.hessian])).toBeLessThan(
      1e-11,
    );
  });
  await fc.assert(property, { seed: 1, numRuns: 120 });
});

it.each(['dense', 'sparse'])('gives the same bits on any number of threads, for %s rows', async (layout) => {
  const problem = randomProblem({ family: 'multinomial', rowCount: 20_001, size: 11, spread: 1, seed: 2 });
  const alone = await withKernel(problem, layout, 1, (pass) => pass());
  await withKernel(problem, layout, 3, async (pass) => {
    // The other threads join in as they come up.
    for (let round = 0; round < 20; round++) {
      expect(pass()).toEqual(alone);
      await setTimeout(15);
    }
  });
});

it('gives the moments and standard scores of the plain version, for columns of any length', () => {
  const row = fc.record({ value: fc.integer({ min: -1000, max: 1000 }), weight: fc.integer({ min: 1, max: 9 }) });
  const property = fc.property(fc.array(row, { minLength: 1, maxLength: 41, size: 'max' }), (rows) => {
    const arena = new Arena();
    const passes = new ColumnKernel(arena);
    const given = Float64Array.from(rows, ({ weight }) => weight);
    const { weights, total } = weightingOf(given, arena.floats(rows.length + 1).subarray(0, rows.length));
    // The next column follows at once, and must be neither read nor written.
    const both = arena.floats(rows.length + 1);
    both.set([...rows.map(({ value }) => value), Number.NaN]);
    const values = both.subarray(0, rows.length);
    const moments = (options) => Object.values(momentsOf(values, weights, total, options));
    expect(distance(moments({ passes }), moments())).toBeLessThan(1e-12);
    both[rows.length] = 7;
    passes.standardize(values, 3, 4);
    expect([...both]).toEqual([...rows.map(({ value }) => (value - 3) / 4), 7]);
    arena.release();
  });
  fc.assert(property, { seed: 3, numRuns: 100 });
});

it('refuses data beyond the address space', () => {
  expect(() => new Arena().floats(2 ** 29)).toThrow('over 4 GiB');
});
