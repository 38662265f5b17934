import { describe, expect, it } from 'vitest';
import { completeMode, retailProject } from '../support/recipes.ts';

function week(date, store, weeklySales) {
  return JSON.stringify({ _retail: { date, store, weeklySales, isHoliday: date === '2/12/10' } });
}

describe('the retail example', () => {
  it('builds its features from nested, repeated and unordered rows, and bridges no missing week', async () => {
    const project = retailProject();
    const rows = [
      week('2/19/10', 1, 90),
      week('2/5/10', 1, 100),
      week('2/12/10', 1, 150),
      week('2/12/10', 1, 150),
      ...['2/5/10', '2/12/10', '2/26/10', '3/5/10'].map((date) => week(date, 2, 7)),
    ];
    project.write({ 'nested.jsonl': rows.join('\n') });
    const params = { fp: { dataset_id: 'sales' }, catalog: { sales: { filepath: 'nested.jsonl' } } };
    const run = await completeMode(project, 'featurePipeline', params);
    expect(await run.rows('feature.pipeline.class')).toEqual([
      {
        date: new Date('2010-02-12'),
        store: 1,
        weeklySales: 150,
        isHoliday: 1,
        week: 6,
        year: 2010,
        weeklySalesLag: 100,
        weeklySalesAhead: 90,
        weeklySalesDiff: 0.5,
      },
    ]);
  });

  it('runs as it is on its synthetic sample', async () => {
    const project = retailProject();
    for (const mode of ['featurePipeline', 'train', 'score']) await completeMode(project, mode);
    const [header, ...lines] = project.read('output/sales_forecast.csv').trim().split('\n');
    // Four stores, from 13 April to 19 October 2012.
    expect([header, lines.length]).toEqual(['date,store,prediction', 4 * 28]);
  });
});
