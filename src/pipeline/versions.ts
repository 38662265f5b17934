import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../values/package-root.ts';

/** The build sets it to a hash of the source that computes results, which may change within one version number. */
declare const CAIRNML_BUILD: string | undefined;

let versions: Readonly<Record<string, string>> | undefined;

/** The versions that could change a result. They are part of every key. */
export function computingVersions(): Readonly<Record<string, string>> {
  if (!versions) {
    const { version, dependencies } = JSON.parse(readFileSync(join(packageRoot(), 'package.json'), 'utf8'));
    const build = typeof CAIRNML_BUILD === 'string' ? CAIRNML_BUILD : 'source';
    versions = { cairnml: `${version}+${build}`, duckdb: dependencies['@duckdb/node-api'] };
  }
  return versions;
}
