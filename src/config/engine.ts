import { checkValue, rule } from '../errors/options.ts';
import { parseSize } from '../values/format.ts';
import type { JsonObject } from '../values/json.ts';
import { described, mappingOf, numberSetting, settingGroup, textSetting } from './setting-readers.ts';

/** Well within Temporal's limits on a payload and a history. */
export const MOST_PARTITIONS = 1000;

export type RetryConfig = {
  /** In all, the first included. */
  readonly attempts: number;
  readonly initialSeconds: number;
  /** Each wait is this many times the last. */
  readonly backoff: number;
  readonly maxSeconds: number;
};

/** What a stage kind or a single step does differently. */
export type StageConfig = {
  readonly retry?: Partial<RetryConfig>;
  readonly timeoutSeconds?: number;
  readonly taskQueue?: string;
  readonly partitions?: number;
};

export type EngineConfig = {
  readonly threads?: number;
  /** Such as `2GB`. */
  readonly memory?: string;
  /** A folder, relative to the project, or an `s3://` URL. */
  readonly store: string;
  readonly timeZone: string;
  /** The time between snapshots inside a fit. */
  readonly checkpointSeconds: number;
  readonly retry: RetryConfig;
  /** For one attempt at one step. */
  readonly timeoutSeconds: number;
  readonly taskQueue?: string;
  /** How many activities share a join, a prediction, or a step that is partitioned by keys. */
  readonly partitions?: number;
  /** The time between a running step's signs of life. */
  readonly heartbeatSeconds?: number;
  /** The address that hears of failure, drift and promotion. `${env:NAME}` stays as written, since it may be a secret. */
  readonly webhook?: string;
  /** By stage kind or step name. */
  readonly stages: Readonly<Record<string, StageConfig>>;
};

const DEFAULTS: EngineConfig = {
  store: '.cairnml',
  timeZone: 'UTC',
  checkpointSeconds: 30,
  retry: { attempts: 5, initialSeconds: 1, backoff: 2, maxSeconds: 60 },
  timeoutSeconds: 86_400,
  stages: {},
};

export function isTimeZone(timeZone: string): boolean {
  // The first use of Intl is slow, so the default goes without it. Newer versions of it accept offsets; DuckDB does not.
  if (timeZone === 'UTC') return true;
  try {
    return /^[a-z]/i.test(new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone);
  } catch {
    return false;
  }
}

const count = numberSetting(rule.integer({ min: 1 }));
const seconds = numberSetting(rule.number({ above: 0 }, 'a number of seconds'));
const backoff = numberSetting(rule.number({ min: 1 }));

export function isWebUrl(text: string): boolean {
  return /^https?:\/\//i.test(text) && URL.canParse(text);
}

const WEBHOOK = rule.text(
  'an http:// or https:// address without a password, or ${env:NAME}',
  (text) => text.includes('${env:') || (isWebUrl(text) && new URL(text).password === ''),
);
const webhook = described({ type: ['string', 'null'], description: WEBHOOK.expected }, (value, path) =>
  checkValue(path, WEBHOOK, value as string, 'something else'),
);

const stageReaders = {
  retry: settingGroup({ attempts: count, initialSeconds: seconds, backoff, maxSeconds: seconds }),
  timeoutSeconds: seconds,
  taskQueue: textSetting('a name'),
  partitions: numberSetting(rule.integer({ min: 1, max: MOST_PARTITIONS })),
};

const readSettings = settingGroup({
  threads: count,
  memory: textSetting('a size such as 2GB or 512MiB', (size) => parseSize(size) !== undefined),
  store: textSetting(
    'a folder or a URL such as s3://bucket/prefix, without credentials',
    (store) => (store !== '' && !store.includes('://')) || /^s3:\/\/[\w.-]+(\/[^@?]*)?$/.test(store),
  ),
  timeZone: textSetting('a time zone such as UTC or Europe/Paris', isTimeZone),
  checkpointSeconds: numberSetting(rule.number({ min: 0 }, 'a number of seconds')),
  heartbeatSeconds: numberSetting(rule.number({ min: 0.75, max: 600 }, 'a number of seconds')),
  webhook,
  ...stageReaders,
  stages: mappingOf(settingGroup(stageReaders)),
});

export const engineJsonSchema = readSettings.jsonSchema;

/** Checks engine.yml and fills in defaults. No setting but `webhook` is a secret, so `${env:NAME}` is resolved here. */
export function engineConfig(file: JsonObject): EngineConfig {
  const settings = readSettings(file, 'engine');
  return { ...DEFAULTS, ...settings, retry: { ...DEFAULTS.retry, ...settings.retry } };
}
