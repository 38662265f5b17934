import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect } from 'vitest';
import { packageRoot } from '../../src/values/package-root.ts';
import { createProject, TestProject } from '../support/project.ts';

const FOLDER = join(packageRoot(), 'tests/fixtures/releases');

/**
 * Release 1202b3f gave the precision and recall of the rarer class, "no", for `churn`. A new evaluation gives those of
 * "yes". Of the 12 test rows, "no" had a recall of 2/2 and a precision of 2/3, so 9 of 10 "yes" are found, and no other.
 */
const CORRECTED_METRICS = { '1202b3f churn': { precision: 1, recall: 0.9 } };

function expectedOf(release, recorded) {
  const versions = recorded.versions.map((version) => ({
    ...version,
    testMetrics: { ...version.testMetrics, ...CORRECTED_METRICS[`${release} ${version.summary.name}`] },
  }));
  return { ...recorded, versions };
}

/** Every frozen release. `expected` is what that release read from its own store. */
export const RELEASES = readdirSync(FOLDER, { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => {
    const dir = join(FOLDER, name);
    const read = (file) => readFileSync(join(dir, file), 'utf8');
    /** A copy of its stored project, in another folder than it was made in. */
    const copyProject = (project = createProject({})) => {
      cpSync(join(dir, 'project'), project.dir, { recursive: true });
      return project;
    };
    /** One copy for all of a suite's tests that only read. */
    const shareProject = () => {
      const project = new TestProject({});
      beforeAll(() => {
        copyProject(project);
        return () => project.remove();
      });
      return project;
    };
    return {
      name,
      dir,
      read,
      copyProject,
      shareProject,
      expected: expectedOf(name, JSON.parse(read('expected.json'))),
    };
  });

/** The same value, but its fractions match within rounding, which differs between processors. */
export function nearly(value) {
  if (typeof value === 'number') return Number.isInteger(value) ? value : expect.closeTo(value, 10);
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(nearly);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, nearly(item)]));
}
