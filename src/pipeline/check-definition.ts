import { type Rule, rule } from '../errors/options.ts';
import { UserError, unknownName } from '../errors/user-error.ts';
import { describeValue } from '../table/literal.ts';
import { isPlainObject } from '../values/json.ts';
import type { Problem } from './problems.ts';

// esbuild strips types without checking them, so the shape of a definition is checked here.

export const ALIAS_NAME = 'a name of a-z, 0-9, "_" and "-" that starts with a letter, other than "latest" or "v1"';

export function isAliasName(value: unknown): value is string {
  return typeof value === 'string' && /^(?!v\d+$)[a-z][a-z\d_-]{0,62}$/.test(value) && value !== 'latest';
}

type Report = (path: readonly string[], error: UserError) => void;
type Check = (value: unknown, path: readonly string[], report: Report) => void;

function valid({ expected: wanted, accepts }: Rule): Check {
  return (value, path, report) => {
    if (accepts(value)) return;
    const came = typeof value === 'string' ? JSON.stringify(value) : describeValue(value);
    const hint = typeof value === 'function' && wanted === 'an object' ? ' If it is a template, call it: add ().' : '';
    report(
      path,
      new UserError(value === undefined ? `is missing. Give ${wanted}.` : `must be ${wanted}, not ${came}.${hint}`),
    );
  };
}

function expect(wanted: string, accepts: Rule['accepts']): Check {
  return valid(rule.custom(wanted, accepts));
}

function optional(check: Check): Check {
  return (value, path, report) => value === undefined || check(value, path, report);
}

function list(check: Check, wanted = 'a list'): Check {
  return (value, path, report) => {
    if (!Array.isArray(value)) return expect(wanted, () => false)(value, path, report);
    for (const [index, item] of value.entries()) check(item, [...path, `[${index}]`], report);
  };
}

function object(fields: Readonly<Record<string, Check>>): Check {
  return (value, path, report) => {
    if (!isPlainObject(value)) return expect('an object', () => false)(value, path, report);
    for (const key of Object.keys(value)) {
      if (!Object.hasOwn(fields, key)) report([...path, key], unknownName('option', key, Object.keys(fields)));
    }
    for (const [key, check] of Object.entries(fields)) check(value[key], [...path, key], report);
  };
}

function perSplit(check: Check): Check {
  const splits = object({ train: optional(check), val: optional(check), test: optional(check) });
  return (value, path, report) => (isPlainObject(value) ? splits : check)(value, path, report);
}

/** Whether a name can be one file or folder on every system, and so cannot leave the folder that it is put in. */
export function isFileName(value: unknown): value is string {
  return typeof value === 'string' && /^[^\p{Cc}/\\:*?"<>|]{1,200}$/u.test(value) && !/^\.|[. ]$/.test(value);
}

const text = valid(rule.text());
const texts = list(text, "a list of names, such as ['a']");
const fileName = expect('a name that suits a file (no / \\ : * ? " < > |, no dot at either end)', isFileName);
const flag = optional(valid(rule.boolean));
const callable = expect('a function', (value) => typeof value === 'function');
const namedStage = object({ name: fileName, build: callable });
const partitionBy = optional(
  expect(
    "column names, such as ['id'], or 'source'",
    (value) =>
      value === 'source' ||
      (Array.isArray(value) && value.length > 0 && value.every((name) => typeof name === 'string')),
  ),
);
const mart = optional(
  list(object({ inputs: texts, output: fileName, build: optional(callable), cache: flag, partitionBy })),
);
const splitStep = {
  inputs: perSplit(texts),
  output: perSplit(fileName),
  build: optional(callable),
  save: flag,
  cache: flag,
};
const feature = {
  ...splitStep,
  joinKeys: texts,
  partitionBy,
  asOf: optional(object({ time: text, targetTime: optional(text), maxAge: optional(text), strict: flag })),
};
const pathKeys = ['project', 'outputRoot', 'conf', 'parameters', 'catalog', 'engine', 'mlflow'];

const setting = optional(
  expect('an object or a function', (value) => isPlainObject(value) || typeof value === 'function'),
);
const tuning = object({
  enabled: optional(expect('true, false or a function', (value) => ['boolean', 'function'].includes(typeof value))),
  study: setting,
  optimize: setting,
  score: expect("a metric's name or a function", (value) => ['string', 'function'].includes(typeof value)),
  space: setting,
  estimatorTrial: optional(callable),
  preprocessTrial: optional(callable),
  trainOnlyTrial: optional(callable),
});

const amount = optional(valid(rule.number({ min: 0 })));
const promotionRule = object({
  metric: text,
  margin: amount,
  alias: optional(expect(ALIAS_NAME, isAliasName)),
  higherIsBetter: flag,
  on: optional(expect("'val' or 'test'", (value) => value === 'val' || value === 'test')),
});

const pipeline = object({
  name: fileName,
  path: object({ ...Object.fromEntries(pathKeys.map((key) => [key, optional(text)])), subdirOrder: optional(texts) }),
  params: optional(expect('a zod schema', (value) => '~standard' in Object(value))),
  marts: optional(object({ rawToIntermediate: mart, intermediateToPrimary: mart, primaryToPrimary: mart })),
  targetUser: optional(object({ ...splitStep, keys: optional(texts) })),
  features: optional(list(object(feature))),
  label: optional(object({ ...feature, encode: optional(namedStage), dropUnlabelled: flag })),
  model: optional(
    object({
      split: optional(callable),
      preprocess: optional(namedStage),
      trainOnly: optional(callable),
      estimator: namedStage,
      // Its node checks it, since a function's result needs the same checks.
      threshold: () => {},
      drift: optional(object({ warnAbove: amount, failAbove: amount })),
      tuning: optional(tuning),
      final: optional(expect("'refit' or 'average'", (value) => value === 'refit' || value === 'average')),
      cache: flag,
    }),
  ),
  post: optional(
    object({
      evaluate: callable,
      promote: optional(promotionRule),
      steps: optional(
        list(
          object({
            output: fileName,
            tags: texts,
            inputs: optional(texts),
            build: optional(callable),
            run: optional(callable),
            filename: optional(fileName),
            check: optional(callable),
            cache: flag,
          }),
        ),
      ),
    }),
  ),
  dataSets: optional(expect('an object', isPlainObject)),
  allow: optional(texts),
});

/** An unknown option is harmless in that the planner can go on past it, and find the other mistakes too. */
export function checkDefinition(definition: unknown): (Problem & { readonly isHarmless: boolean })[] {
  const problems: ReturnType<typeof checkDefinition> = [];
  pipeline(definition, [], (path, error) => {
    const keys = path.filter((key) => !key.startsWith('['));
    const isUnknown = error.message.startsWith('unknown');
    // A known key, such as `inputs`, stands in many places, so its stage is the better landmark.
    const landmarks = (isUnknown ? keys.toReversed() : keys.slice(0, 1)).map((key) => [key] as const);
    const title = (isUnknown ? path.slice(0, -1) : path).join('.').replaceAll('.[', '[') || 'definePipeline';
    problems.push({ step: { title, landmarks, within: keys[0] }, error, isHarmless: isUnknown });
  });
  return problems;
}
