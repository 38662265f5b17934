import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, it } from 'vitest';
import { packageRoot } from '../../../src/values/package-root.ts';
import { entryOf, load } from '../../catalog/sandbox.ts';
import { describeWith } from './needs.ts';

const DATA = resolve(packageRoot(), '../shared/data');
const read = (filepath, options = {}) => load(entryOf({ filepath, ...options }, { projectDir: DATA }));
const count = (rows, test) => rows.filter(test).length;

describeWith('../shared/data', existsSync(DATA), 'public files', () => {
  it.each([
    ['adobe-retail/retail.csv', 6435, 11],
    ['adobe-retail/DSWRetailSales.parquet', 6435, 11],
    ['adobe-retail/retail-*.csv', 5175 + 1350, 11],
    ['bank-marketing/bank-additional.csv', 4119, 21],
    ['bike-sharing/day.csv', 731, 16],
    ['bike-sharing/hour.csv', 17_379, 17],
    ['penguins/penguins_raw.csv', 344, 17],
  ])('%s has %i rows and %i columns', async (name, rowCount, columnCount) => {
    const { rows, reading, warnings } = await read(name);
    expect([rows.length, reading.schema.length, warnings]).toEqual([rowCount, columnCount, []]);
  });

  it('reads month-first dates as 143 Fridays', async () => {
    const { rows, types } = await read('adobe-retail/retail.csv');
    const days = [...new Set(rows.map(({ date }) => date))];
    expect([days.length, days[0], types.isHoliday]).toEqual([143, '2010-02-05', 'boolean']);
    expect(new Set(days.map((day) => new Date(day).getUTCDay()))).toEqual(new Set([5]));
  });

  it('reads a space among numbers as null', async () => {
    const { rows, types } = await read('telco-churn/Telco-Customer-Churn.csv');
    const [blank, churned] = [
      count(rows, (row) => row.TotalCharges === null),
      count(rows, (row) => row.Churn === 'Yes'),
    ];
    expect([rows.length, types.TotalCharges, blank, churned]).toEqual([7043, 'double', 11, 1869]);
  });

  it('reads semicolons, and keeps yes as text', async () => {
    const { rows } = await read('bank-marketing/bank.csv');
    expect([rows.length, count(rows, ({ y }) => y === 'yes')]).toEqual([4521, 521]);
  });

  it('reads NA as null among numbers only', async () => {
    const { rows } = await read('penguins/penguins.csv');
    expect([count(rows, (row) => row.body_mass_g === null), count(rows, ({ sex }) => sex === 'NA')]).toEqual([2, 11]);
  });

  it('reads CP932', async () => {
    const { rows } = await read('locales/syukujitsu.csv');
    expect([rows.length, Object.values(rows[0])]).toEqual([1067, ['1955-01-01', '元日']]);
  });

  it('reads German numbers below eight lines of notes', async () => {
    const { rows, reading } = await read('locales/btw21_strukturdaten.csv');
    expect([rows.length, reading.schema.length, rows[0]['Fläche am 31.12.2019 (km²)']]).toEqual([316, 52, 2124.3]);
  });

  it('agrees with csv-spectrum', async () => {
    const names = readdirSync(join(DATA, 'csv-spectrum/csvs'));
    expect(names).toHaveLength(11);
    for (const name of names) {
      const expected = JSON.parse(readFileSync(join(DATA, 'csv-spectrum/json', name.replace('csv', 'json')), 'utf8'));
      const schema = Object.fromEntries(Object.keys(expected[0]).map((column) => [column, 'string']));
      expect((await read(`csv-spectrum/csvs/${name}`, { schema })).rows, name).toEqual(expected);
    }
  });

  it("reads all of Apache's Parquet files", async () => {
    const names = readdirSync(join(DATA, 'parquet-testing')).filter((name) => name.endsWith('.parquet'));
    expect(names).toHaveLength(16);
    for (const name of names) expect((await read(`parquet-testing/${name}`)).rows.length, name).toBeGreaterThan(0);
  });

  it.each(['delta_binary_packed', 'delta_encoding_optional_column'])('reads %s like its CSV twin', async (name) => {
    const texts = ({ rows }) => rows.map((row) => Object.values(row).map(String));
    const [parquet, csv] = [
      await read(`parquet-testing/${name}.parquet`),
      await read(`parquet-testing/${name}_expect.csv`),
    ];
    expect(texts(parquet)).toEqual(texts(csv));
  });
});
