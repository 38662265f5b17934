import { basename } from 'node:path';
import { UserError } from '../errors/user-error.ts';
import type { Json, JsonObject } from '../values/json.ts';
import { type ConfigKind, type ConfigLocation, findConfigFiles } from './config-files.ts';
import { type EngineConfig, engineConfig } from './engine.ts';
import { isMapping, mergeConfig } from './merge.ts';
import { findUnknownOverrides, type UnknownOverride } from './overrides.ts';
import { plainJson } from './plain-json.ts';
import { findReferences, type UnfilledReference } from './references.ts';
import { parseTasks, TASKS_FILE } from './tasks.ts';
import { sealSecrets } from './typed-secrets.ts';
import { readYaml } from './yaml.ts';

/** Plain JSON, safe to store: outside `engine`, `${env:NAME}` is left as written, and credentials are sealed. */
export interface Config {
  readonly params: JsonObject;
  readonly catalog: Readonly<Record<string, JsonObject>>;
  readonly engine: EngineConfig;
  readonly mlflow?: JsonObject;
  /** Absent when there are none. */
  readonly unknownOverrides?: readonly UnknownOverride[];
  /** Absent when there are none. */
  readonly references?: readonly UnfilledReference[];
}

export interface ConfigOptions extends ConfigLocation {
  /** Params, except for the mappings under `engine`, `catalog` and `mlflow`. */
  readonly overrides?: JsonObject;
}

const SECTIONS = ['engine', 'catalog', 'mlflow'];

/** Merges `base`, the environment, `local` and the overrides, in that order. */
export async function loadConfig(options: ConfigOptions): Promise<Config> {
  const files = await findConfigFiles(options);
  const overrides = plainJson(options.overrides ?? {}, 'overrides') as JsonObject;
  const section = async (kind: ConfigKind): Promise<JsonObject> =>
    mergeConfig(await mergeFiles(files[kind]), isMapping(overrides[kind]) ? overrides[kind] : {});

  const definedParams = await mergeFiles(files.parameters);
  const paramOverrides = Object.fromEntries(
    Object.entries(overrides).filter(([key, value]) => !(SECTIONS.includes(key) && isMapping(value))),
  );
  const unknownOverrides = findUnknownOverrides(definedParams, paramOverrides);
  const references = findReferences(definedParams, paramOverrides);
  return {
    params: sealSecrets(mergeConfig(definedParams, paramOverrides)),
    catalog: catalogEntries(sealSecrets({ catalog: await section('catalog') }).catalog),
    engine: sealSecrets(engineConfig(await section('engine'))),
    ...((files.mlflow.length > 0 || isMapping(overrides.mlflow)) && sealSecrets({ mlflow: await section('mlflow') })),
    ...(unknownOverrides.length > 0 && { unknownOverrides }),
    ...(references.length > 0 && { references }),
  };
}

async function mergeFiles(paths: readonly string[]): Promise<JsonObject> {
  let merged: JsonObject = {};
  for (const path of paths) {
    const read = (await readYaml(path)) ?? {};
    const content = basename(path) === TASKS_FILE ? parseTasks(read, path) : read;
    if (!isMapping(content)) {
      throw new UserError(
        `${path} must hold "name: value" lines, with a space after each colon, not ${kindOf(content)}.`,
      );
    }
    merged = mergeConfig(merged, content);
  }
  return merged;
}

function catalogEntries(catalog: JsonObject): Record<string, JsonObject> {
  // As in Kedro, a name that starts with an underscore only holds an anchor for other entries.
  const entries = Object.entries(catalog).filter(([name]) => !name.startsWith('_'));
  return Object.fromEntries(
    entries.map(([name, entry]) => {
      if (isMapping(entry)) return [name, entry];
      const example = `${name}: { type: csv, filepath: data/${name}.csv }`;
      throw new UserError(`catalog entry "${name}" is ${kindOf(entry)}. Write a mapping, such as ${example}`);
    }),
  );
}

function kindOf(value: Json): string {
  if (value === null) return 'empty';
  return Array.isArray(value) ? 'a list' : 'a single value';
}
