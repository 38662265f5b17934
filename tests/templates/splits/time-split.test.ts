import { describe, expect, it } from 'vitest';
import { sql } from '../../../src/table/sql.ts';
import { rollingTimeSplit, timeSplit } from '../../../src/templates/splits/time-split.ts';
import { numbered, rowsOf } from '../apply-template.ts';

const days = numbered(10, sql`DATE '2024-01-01' + id::INTEGER AS day, id::UTINYINT AS step`);

/** One letter a row: t trains, v validates, and a dot does neither. */
async function picture(params, table = days) {
  const rows = await rowsOf(timeSplit(), table, { timeCol: 'day', ...params });
  return rows.map((row) => ({ true: 't', false: 'v', null: '.' })[row.is_train]).join('');
}

async function pictures(params, table = days) {
  const rows = await rowsOf(rollingTimeSplit(), table, { timeCol: 'day', numFolds: 3, ...params });
  const letter = (row, fold) => (row.fold === fold ? 'v' : '') + (row.train_folds.includes(fold) ? 't' : '') || '.';
  return [0, 1, 2].map((fold) => rows.map((row) => letter(row, fold)).join(''));
}

describe('timeSplit', () => {
  it.each([
    [{ cutoff: '2024-01-08' }, 'tttttttvvv'],
    [{ cutoff: new Date('2024-01-08T12:00:00Z') }, 'ttttttttvv'],
    [{ cutoff: '2024-01-08T05:00+09:00' }, 'tttttttvvv'],
    [{ cutoff: '2024-01-08', gap: '2 days', trainPeriod: '3 days' }, '..ttt..vvv'],
    [{ valPeriod: '1 week', gap: 0 }, 'tttvvvvvvv'],
    [{ timeCol: 'step', cutoff: 6, gap: 1 }, 'ttttt.vvvv'],
    [{ timeCol: 'step', valPeriod: 2, trainPeriod: 100 }, 'ttttttttvv'],
  ])('splits by %j', async (params, expected) => {
    expect(await picture(params)).toBe(expected);
  });

  it('counts months from the end of the newest day', async () => {
    const monthEnds = numbered(4, sql`last_day(make_date(2024, id + 1, 1))::TIMESTAMPTZ AS day`);
    expect(await picture({ valPeriod: '1 month' }, monthEnds)).toBe('tttv');
  });

  it('takes a table with no rows', async () => {
    expect(await picture({ valPeriod: '1 day' }, days.limit(0))).toBe('');
  });

  it.each([
    [{}, 'needs one of cutoff'],
    [{ cutoff: '01/08/2024' }, 'cutoff must be a date such as'],
    [{ cutoff: 20240108 }, 'the type of "day" is date, so cutoff must be a date'],
    [{ cutoff: '2024-01-08', gap: 2 }, 'gap must be a period with a unit'],
    [{ cutoff: '2025-01-01' }, 'no validation rows. The times run from 2024-01-01 00:00:00 to 2024-01-10'],
    [{ valPeriod: '1 year' }, 'the split has no training rows'],
  ])('explains %j', async (params, message) => {
    await expect(picture(params)).rejects.toThrow(message);
  });

  it('refuses times that are text or missing', async () => {
    const withDay = (value) => picture({ cutoff: '2024-01-08' }, days.withColumn('day', value));
    await expect(withDay(sql`day::VARCHAR`)).rejects.toThrow('must be a date, timestamp or number');
    await expect(withDay(sql`if(id = 3, NULL, day)`)).rejects.toThrow('"day" is missing');
  });
});

describe('rollingTimeSplit', () => {
  it("cuts as scikit-learn's TimeSeriesSplit(3, gap=1) does", async () => {
    expect(await pictures({ gap: '1 day' })).toEqual(['ttt.vv....', 'ttttt.vv..', 'ttttttt.vv']);
  });

  it('slides a window of fixed length', async () => {
    const params = { valPeriod: '1 day', trainPeriod: '4 days' };
    expect(await pictures(params)).toEqual(['...ttttv..', '....ttttv.', '.....ttttv']);
  });

  it('keeps rows of one time together', async () => {
    expect(await pictures({}, numbered(9, sql`id // 2 AS day`))).toEqual(['ttttvv...', 'ttttttvv.', 'ttttttttv']);
  });

  it('names a fold that would be empty', async () => {
    await expect(pictures({ gap: '5 days' })).rejects.toThrow('fold 0 has no training rows');
    await expect(pictures({}, days.limit(3))).rejects.toThrow('fold 0 has no validation rows');
  });

  it('takes a table with no rows', async () => {
    expect(await pictures({}, days.limit(0))).toEqual(['', '', '']);
  });
});
