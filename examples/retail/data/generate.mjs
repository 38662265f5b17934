// Writes synthetic-sales.csv: made-up weekly sales of four stores, in the layout of Adobe's retail sample.
import { writeFileSync } from 'node:fs';

const STORES = [
  { store: 1, type: 'A', size: 180_000, level: 1_500_000 },
  { store: 2, type: 'A', size: 150_000, level: 1_200_000 },
  { store: 3, type: 'B', size: 110_000, level: 800_000 },
  { store: 4, type: 'C', size: 40_000, level: 400_000 },
];
const WEEKS = 143;
const HEADER = 'date,store,storeType,weeklySales,storeSize,temperature,regionalFuelPrice,cpi,unemployment,isHoliday';

// Park and Miller's generator, so that the file is the same everywhere.
let state = 20_100_205;
function noise() {
  state = (state * 48_271) % 2_147_483_647;
  return state / 2_147_483_647 - 0.5;
}

function row(week, { store, type, size, level }) {
  const date = new Date(Date.UTC(2010, 1, 5 + 7 * week));
  const [month, day] = [date.getUTCMonth() + 1, date.getUTCDate()];
  const isHoliday = (month === 11 && day >= 23 && day <= 29) || (month === 12 && day >= 18 && day <= 24);
  const summer = -Math.cos((2 * Math.PI * (week + 3)) / 52.18);
  const sales = level * (1 + 0.06 * summer + (day <= 7 ? 0.08 : 0) + (isHoliday ? 0.4 : 0) + 0.05 * noise());
  return [
    `${month}/${day}/${date.getUTCFullYear() % 100}`,
    store,
    type,
    sales.toFixed(2),
    size,
    (60 + 22 * summer + 8 * noise()).toFixed(1),
    (2.6 + 0.008 * week + 0.1 * noise()).toFixed(2),
    (210 + 0.08 * week).toFixed(1),
    (8.2 - 0.009 * week).toFixed(1),
    isHoliday ? 'TRUE' : 'FALSE',
  ].join(',');
}

const rows = Array.from({ length: WEEKS }, (_, week) => STORES.map((store) => row(week, store))).flat();
writeFileSync(new URL('synthetic-sales.csv', import.meta.url), `${[HEADER, ...rows].join('\n')}\n`);
