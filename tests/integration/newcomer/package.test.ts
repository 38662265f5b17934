import { cpSync, existsSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { createProject, TestProject } from '../../support/project.ts';
import { ENTRY_POINTS, ROOT, shell, TSC } from './tools.ts';

/** Strict, so that a dependency that wants a newer Node fails where it would print a warning. */
const INSTALL = 'npm install --prefer-offline --no-audit --no-fund --engine-strict';
const SLOW = { timeout: 1_200_000 };

/** The working tree as a repository of its own, so that packing it disturbs no other test's build. */
const source = new TestProject({});

beforeAll(async () => {
  const names = (await shell('git ls-files -z --cached --others --exclude-standard', ROOT)).split('\0');
  for (const name of names) if (name && existsSync(join(ROOT, name))) cpSync(join(ROOT, name), source.path(name));
  await shell(
    'git init -q && git add . && git -c user.name=test -c user.email=test@example.com commit -qm all',
    source.dir,
  );
});
afterAll(() => source.remove());

/** With `skipLibCheck`, a broken declaration would pass as `any`. Other packages' declarations are not our matter. */
async function expectTypedImports(project) {
  const imports = ENTRY_POINTS.map((name, index) => `import * as entry${index} from '${name}';`).join('\n');
  project.write({
    'imports.mjs': imports,
    'imports.ts': `${imports}\n// @ts-expect-error\nentry0.Table.fromRows([]).limit('ten');`,
  });
  await shell('node imports.mjs', project.dir);
  const flags = `--ignoreConfig --noEmit --strict --module nodenext --target es2023 --types node --typeRoots "${join(ROOT, 'node_modules/@types')}"`;
  const output = await shell(`${TSC} ${flags} imports.ts`, project.dir).catch(({ message }) => message);
  const errors = output
    .split('\n')
    .filter((line) => /error TS/.test(line) && !/^(\.\.|node_modules\/(?!cairnml\/))/.test(line));
  expect(errors).toEqual([]);
}

it('installs from its tarball, and makes a project whose scripts all pass', SLOW, async () => {
  symlinkSync(join(ROOT, 'node_modules'), source.path('node_modules'), 'junction');
  cpSync(join(ROOT, 'dist/kernels'), source.path('dist/kernels'), { recursive: true });
  source.write({ 'dist/chunks/stale.js': '', 'dist/stale.js': '', 'dist/types/stale.d.ts': '' });
  const [{ filename, files }] = JSON.parse(await shell('npm pack --json', source.dir));
  rmSync(source.path('node_modules'));
  const paths = files.map(({ path }) => path);
  expect(paths).toEqual(
    expect.arrayContaining(['LICENSE', 'NOTICE', 'dist/workflow-bundle.js', 'dist/schemas/engine.json']),
  );
  expect(paths.filter((path) => /stale|\.stamps|^(src|tests|examples|bench|conf)\//.test(path))).toEqual([]);

  const folder = createProject({});
  await shell(`${INSTALL} "${source.path(filename)}"`, folder.dir);
  await expectTypedImports(folder);
  await shell('npx --no cairnml init churn --model lightgbm', folder.dir);
  await shell(`${INSTALL} && npm run typecheck && npm test`, folder.path('churn'));
  const { metrics } = JSON.parse(await shell('npm start --silent -- --json', folder.path('churn')));
  expect(metrics.test.auc).toBeGreaterThan(0.75);
});

it('installs from a git URL, and runs a pipeline', SLOW, async () => {
  const folder = createProject({});
  await shell(`${INSTALL} "git+${pathToFileURL(source.dir)}"`, folder.dir);
  await expectTypedImports(folder);
  await shell('npx --no cairnml init . --model lightgbm', folder.dir);
  expect(JSON.parse(await shell('npx --no cairnml run --json', folder.dir)).status).toBe('completed');
});
