import { fail } from 'node:assert';
import assert from 'node:assert/strict';
import { inspect, isDeepStrictEqual } from 'node:util';
import { UserError } from '../../errors/user-error.ts';
import { collectWarnings } from '../../errors/warnings.ts';
import { decodeModel, decodeStage } from '../../ml/core/decode.ts';
import { encodeModel } from '../../ml/core/encode.ts';
import { Estimator } from '../../ml/core/estimator.ts';
import type { Stage } from '../../ml/core/stage.ts';
import { leafStages } from '../../ml/core/stage-list.ts';
import type { Transformer } from '../../ml/core/transformer.ts';
import type { Row } from '../../table/convert/rows.ts';
import { columnNames, findColumn } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { isPlainObject } from '../../values/json.ts';
import {
  changeInputs,
  changeNumbers,
  inputsOf,
  ROW,
  renameColumns,
  rowNumber,
  type StageExample,
} from './stage-example.ts';

function isNested(value: unknown): value is Record<string, unknown> {
  return Array.isArray(value) || isPlainObject(value);
}

/** Deep equality, in which numbers may differ by `tolerance`: absolutely below 1, and relatively above. */
export function assertClose(actual: unknown, expected: unknown, tolerance: number, place = 'rows'): void {
  if (isNested(actual) && isNested(expected)) {
    for (const key of new Set([...Object.keys(expected), ...Object.keys(actual)])) {
      assertClose(actual[key], expected[key], tolerance, `${place}.${key}`);
    }
    return;
  }
  if (isDeepStrictEqual(actual, expected)) return;
  if (typeof actual === 'number' && typeof expected === 'number' && Number.isFinite(expected)) {
    if (Math.abs(actual - expected) <= tolerance * Math.max(1, Math.abs(expected))) return;
  }
  fail(`${place} is ${inspect(actual)}, not ${inspect(expected)}.`);
}

/** The place of the first NaN or infinity in some data. */
function findNonFinite(value: unknown, place: string): string | undefined {
  if (!isNested(value)) return typeof value === 'number' && !Number.isFinite(value) ? place : undefined;
  return Object.entries(value)
    .map(([key, item]) => findNonFinite(item, `${place}.${key}`))
    .find(Boolean);
}

export interface StageContractOptions extends StageExample {
  /** How far numbers may move when the training rows are reordered. Infinity lets a fit depend on their order. */
  readonly orderTolerance?: number;
}

export interface StageCheck {
  readonly name: string;
  /** Rejects, with the reason, if the stage breaks the contract. */
  run(): Promise<void>;
}

/** The example, with what its stage makes of it. */
interface Baseline extends Required<StageContractOptions> {
  readonly model: Transformer;
  readonly rows: readonly Row[];
}

const ROUNDING = 1e-12;
const ODD_NAMES = ['a.b', 'a b', '年齢', 'size [m,cm]', `"; select '$1 \\`, '2024'];
const SPOILED_ROW = 2;

async function fitted(stage: Stage, table: Table): Promise<Transformer> {
  return stage instanceof Estimator ? stage.fit(table) : (stage as Transformer);
}

async function outputOf(stage: Stage, train: Table, table = train): Promise<Row[]> {
  return (await fitted(stage, train)).transform(table).toRows();
}

/** Runs a check that a stage may also pass by refusing the data, with a `UserError` that names one of `names`. */
async function unlessRefused(check: () => Promise<unknown>, names?: readonly string[]): Promise<void> {
  try {
    await check();
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const isClear = names?.some((name) => error.message.includes(`"${name}`)) ?? true;
    assert.ok(isClear, `the refusal names no column in quotes: ${error.message}`);
  }
}

async function namesIn({ model, table }: Baseline): Promise<string[]> {
  return (await model.transform(table).schema()).flatMap(({ name, meta }) => [name, ...(meta?.vector?.names ?? [])]);
}

function assertFinite(rows: readonly Row[]): void {
  const place = findNonFinite(rows, 'rows');
  assert.ok(place === undefined, `${place} is NaN or infinite, though its inputs are finite.`);
}

/** One odd row must change no other row's output, nor spoil a fit. */
async function checkSpoiledRow(baseline: Baseline, spoiled: Table): Promise<void> {
  const others = (rows: readonly Row[]): Row[] => rows.filter((row) => row[ROW] !== SPOILED_ROW);
  const names = await namesIn(baseline);
  const transform = async (): Promise<void> =>
    assertClose(others(await outputOf(baseline.model, spoiled)), others(baseline.rows), ROUNDING);
  await unlessRefused(transform, names);
  await unlessRefused(async () => assertFinite(await outputOf(baseline.stage, spoiled, baseline.table)), names);
}

function spoil(value: Sql, odd: number | null): Sql {
  return sql`CASE WHEN ${rowNumber} = ${SPOILED_ROW} THEN ${odd} ELSE ${value} END`;
}

function withOddNumber(odd: number): (baseline: Baseline) => Promise<void> {
  return (baseline) =>
    checkSpoiledRow(
      baseline,
      changeNumbers(baseline, (value) => spoil(value, odd)),
    );
}

function withNumbers(change: (value: Sql) => Sql): (baseline: Baseline) => Promise<void> {
  return async (baseline) => {
    const check = async (): Promise<void> =>
      assertFinite(await outputOf(baseline.stage, changeNumbers(baseline, change)));
    await unlessRefused(check, await namesIn(baseline));
  };
}

const CHECKS: Readonly<Record<string, (baseline: Baseline) => Promise<void>>> = {
  async 'declares the schema that it gives'({ stage, model, table }) {
    const input = await table.schema();
    const real = await model.transform(table).schema();
    assert.deepEqual(await model.transformSchema(input), real);
    const declared = await stage.transformSchema(input);
    assert.deepEqual(columnNames(declared), columnNames(real));
    for (const { name, type, sqlType, meta } of declared) {
      const actual = findColumn(real, name)!;
      const isUnsized = meta?.isUnsized;
      assert.equal(isUnsized ? actual.type : actual.sqlType, isUnsized ? type : sqlType, `the type of "${name}"`);
      if (meta?.vector) assert.deepEqual(actual.meta?.vector, meta.vector);
    }
  },

  async 'gives the same output after saving and loading'({ stage, model, table, rows }) {
    const loaded = await decodeModel(encodeModel(model));
    assert.deepEqual(await outputOf(loaded, table), rows);
    assert.deepEqual(await loaded.transform(table).schema(), await model.transform(table).schema());
    assert.deepEqual(encodeModel(decodeStage(encodeModel(stage))), encodeModel(stage));
  },

  async 'learns the same in a repeated fit, whatever it saw in between'({ stage, model, table, rows }) {
    await unlessRefused(() => outputOf(stage, table.filter(sql`${rowNumber} % 2 = 0`)));
    assert.deepEqual(encodeModel(await fitted(stage, table)), encodeModel(model));
    assert.deepEqual(await outputOf(model, table), rows);
  },

  async 'keeps the order of rows, and does not depend on it'({ stage, model, table, rows, orderTolerance }) {
    const reversed = table.orderBy(sql`${rowNumber} DESC`);
    assertClose(await outputOf(model, reversed), rows.toReversed(), ROUNDING);
    if (orderTolerance < Infinity) assertClose(await outputOf(stage, reversed, table), rows, orderTolerance);
  },

  async 'handles one row'({ stage, model, table, rows }) {
    const row = rows.at(-1)!;
    const alone = table.filter(sql`${rowNumber} = ${row[ROW]}`);
    assertClose(await outputOf(model, alone), [row], ROUNDING);
    await unlessRefused(async () => assertFinite(await outputOf(stage, alone)));
  },

  async 'handles no rows'({ stage, model, table }) {
    const none = table.limit(0);
    assert.deepEqual(await outputOf(model, none), []);
    await model.audit(none);
    await unlessRefused(async () => assertFinite(await outputOf(stage, none, table)));
  },

  'handles nulls': (baseline) =>
    checkSpoiledRow(
      baseline,
      changeInputs(baseline, ({ name }) => spoil(sql.id(name), null)),
    ),
  'handles NaN': withOddNumber(Number.NaN),
  'handles infinity': withOddNumber(Infinity),
  'handles constant columns': withNumbers(() => sql`${0.1}`),
  'handles nearly constant columns': withNumbers(() => sql`(${1e9} + ${rowNumber} % 2 * ${1e-6})`),
  'handles very small values': withNumbers((value) => sql`(${value} * ${1e-200})`),
  'handles very large values': withNumbers((value) => sql`(${value} * ${1e200})`),

  async 'handles odd column names'({ stage, table, rows }) {
    // Columns that a stage reads without naming them in a param cannot be renamed.
    const canRename = leafStages(stage).every((leaf) => inputsOf(leaf).length > 0);
    const declared = leafStages(stage).flatMap((leaf) =>
      (['input', 'output', 'fit'] as const).flatMap((role) => leaf.columns(role)),
    );
    const names = canRename ? [...new Set(declared)] : [];
    const odd = (name: string): string => {
      const index = names.indexOf(name);
      return index < 0 ? name : `${ODD_NAMES[index % ODD_NAMES.length]}${index}`;
    };
    const renamed = table.rename(
      Object.fromEntries(columnNames(await table.schema()).map((name) => [name, odd(name)])),
    );
    const expected = rows.map((row) =>
      Object.fromEntries(Object.entries(row).map(([name, value]) => [odd(name), value])),
    );
    assertClose(await outputOf(renameColumns(stage, odd), renamed), expected, ROUNDING);
  },
};

async function baselineOf({ stage, table: example, orderTolerance = 1e-6 }: StageContractOptions): Promise<Baseline> {
  const table = example.withColumn(ROW, sql`row_number() OVER ()`);
  const model = await fitted(stage, table);
  const rows = await outputOf(model, table);
  assert.ok(rows.length > SPOILED_ROW, 'the example gives too few rows. Give it ten or more.');
  assert.ok(ROW in rows[0]!, 'the stage drops columns that it does not know. Keep them, as SELECT * does.');
  assertFinite(rows);
  return { stage, table, orderTolerance, model, rows };
}

/**
 * The checks that every stage must pass, for any test runner. The table must be one that the stage accepts, with ten
 * or more rows, in a fixed order, and with finite numbers.
 *
 * @example for (const { name, run } of stageContract({ stage, table })) it(name, run);
 */
export function stageContract(options: StageContractOptions): StageCheck[] {
  let baseline: Promise<Baseline> | undefined;
  return Object.entries(CHECKS).map(([name, check]) => ({
    name,
    async run() {
      // Odd data is meant to cause warnings.
      await collectWarnings(async () => {
        baseline ??= baselineOf(options);
        await check(await baseline);
      });
    },
  }));
}
