import { expect, it } from 'vitest';
import { groupSteps } from '../../src/report/charts/step-graph.ts';

function node(id, waitsFor = [], more = {}) {
  return { id, stage: id.split(':')[0], waitsFor, ...more };
}

it('joins splits and crowds into one box, bridges hidden nodes and drops implied edges', () => {
  const targets = ['train', 'test'].map((dataType) =>
    node(`targetUser:all_${dataType}`, [], { name: 'all', dataType }),
  );
  const features = Array.from({ length: 200 }, (_, index) => node(`feature:f${index}`, ['targetUser:all_train']));
  const nodes = [
    ...[...targets, ...features],
    node('join:train', ['targetUser:all_train', ...features.map(({ id }) => id)]),
    node('model:fold', ['join:train']),
    node('model:fit', ['model:fold']),
  ];
  expect(groupSteps(nodes, (id) => id !== 'model:fold').map(({ name, after }) => [name, after])).toEqual([
    ['all', []],
    ['200 steps', [0]],
    ['model input', [1]],
    ['fit', [2]],
  ]);
});
