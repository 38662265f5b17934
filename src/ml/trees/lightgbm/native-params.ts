import { UserError, unknownName } from '../../../errors/user-error.ts';
import { databaseSettings } from '../../../table/duckdb/database.ts';
import { isPlainObject } from '../../../values/json.ts';
import { loadCApi, outputText } from './c-api.ts';

export type NativeValue = string | number | boolean | readonly number[] | readonly (readonly number[])[];

/** Params under LightGBM's own names. */
export type NativeParams = Readonly<Record<string, NativeValue | undefined>>;

/** What must be set in another way, or would do nothing through LightGBM's C interface. */
const REFUSALS: readonly (readonly [RegExp, string])[] = [
  [/^num_threads$/, 'Set "threads" in engine.yml.'],
  [/^(objective|metric|num_class)$/, 'It follows from the stage and its labels.'],
  [/^early_stopping_/, 'This stage does not stop early.'],
  [/^(first_metric_only|metric_freq|is_provide_training_metric)$/, 'One metric is scored, on the validation rows.'],
  [/^(pred_|predict_)|_predict$/, 'It is for predictions, and these params are for the fit.'],
  [/^(num_machines|machines|machine_list_filename|local_listen_port|time_out)$/, 'A fit runs on one machine.'],
  [
    /_column$|_model|^(config|task|data|valid|header|two_round|save_binary|snapshot_freq|output_result)$/,
    "It is for LightGBM's command line.",
  ],
];

function isNativeValue(value: unknown): boolean {
  const isNumbers = (list: unknown): boolean => Array.isArray(list) && list.every(Number.isFinite);
  // LightGBM splits its params at white space and at "=", and has no way to quote them.
  if (typeof value === 'string') return /^[^\s=\0]+$/.test(value);
  if (Array.isArray(value)) return isNumbers(value) || value.every(isNumbers);
  return typeof value === 'boolean' || Number.isFinite(value);
}

/** LightGBM also reads the texts "true" and "+" as true. */
export function isOn(value: NativeValue | undefined): boolean {
  return /^(true|\+)$/i.test(String(value));
}

export function isNativeParams(value: unknown): boolean {
  return isPlainObject(value) && Object.values(value).every(isNativeValue);
}

/** The text that LightGBM's functions take, with this process's share of the cores. */
export function formatParams(params: NativeParams): string {
  const spell = (value: NativeValue): string =>
    Array.isArray(value) ? value.map((item) => (Array.isArray(item) ? `[${item}]` : item)).join() : String(value);
  return Object.entries({ verbosity: -1, ...params, num_threads: databaseSettings().threads })
    .flatMap(([name, value]) => (value === undefined ? [] : `${name}=${spell(value)}`))
    .join(' ');
}

/** The main name of each of the loaded library's params and their aliases. */
async function mainNames(): Promise<Map<string, string>> {
  const aliases: Record<string, string[]> = JSON.parse(outputText((await loadCApi()).DumpParamAliases));
  return new Map(Object.entries(aliases).flatMap(([main, others]) => [main, ...others].map((name) => [name, main])));
}

/**
 * Puts a user's params under their main names. LightGBM itself ignores a name that it does not know.
 * `twins` gives the stage's own param for each native one that it sets.
 */
export async function resolveNativeParams(
  given: NativeParams,
  twins: Readonly<Record<string, string>>,
): Promise<NativeParams> {
  if (Object.keys(given).length === 0) return given;
  const names = await mainNames();
  const resolved: Record<string, NativeValue | undefined> = {};
  for (const [name, value] of Object.entries(given)) {
    const main = names.get(name);
    if (!main) throw unknownName('LightGBM param', name, names.keys());
    const advice = twins[main] ? `Use the param ${twins[main]}.` : REFUSALS.find(([names]) => names.test(main))?.[1];
    if (advice) throw new UserError(`"${name}" cannot be set in nativeParams. ${advice}`);
    if (main in resolved) throw new UserError(`nativeParams sets "${main}" under two names. Keep one.`);
    resolved[main] = value;
  }
  return resolved;
}
