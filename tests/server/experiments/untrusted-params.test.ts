import { describe, expect, it } from 'vitest';
import { paramsOfTasks } from '../../../src/server/experiments/task-params.ts';

const placeholder = (name) => `\${params.${name}}`;
const publication = {
  file: 'pipeline.ts',
  config: {
    params: { shop: '007', model: { depth: 4 } },
    catalog: {
      sales: { filepath: `data/${placeholder('region')}.csv` },
      anywhere: { filepath: placeholder('file') },
      bucketed: { filepath: `s3://${placeholder('bucket')}/a.csv` },
      listed: { filepath: `./${placeholder('files.0')}` },
      orders: { type: 'postgres', table: placeholder('table'), params: [placeholder('customer')] },
    },
  },
};
const paramsOf = (train) => paramsOfTasks(publication, { train }, ['train']);

describe("a client's parameters for an ordinary pipeline", () => {
  it('are typed as --set types them, but a text stays one', () => {
    expect(paramsOf({ 'model.depth': '6', shop: '12', columns: '[a, b]', region: 'north', customer: 'a b' })).toEqual({
      model: { depth: 6 },
      shop: '12',
      columns: ['a', 'b'],
      region: 'north',
      customer: 'a b',
    });
  });

  it.each([
    ['engine.store', 'elsewhere'],
    ['catalog', '{ sales: { filepath: a.csv } }'],
    ['mlflow.trackingUri', 'a'],
    ['shop', `\${env:HOME}`],
    ['note', '"\\x24\\x7benv:HOME}"'],
    ['note', '[{ deep: "a$" }]'],
    ['note', '/data/a.csv'],
    ['note', 'C:\\data'],
    ['note', 'a/../../b'],
    ['note', 's3://other/a.csv'],
    ['region', '*'],
    ['region', 'a/b'],
    ['file', 'package.json'],
    ['files', '[package.json]'],
    ['bucket', 'other'],
    ['table', 'salaries'],
  ])('cannot set %s to %s', (key, value) => {
    expect(() => paramsOf({ [key]: value })).toThrow('cannot be set through the API');
  });
});
