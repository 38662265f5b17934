import { expect, onTestFinished } from 'vitest';
import { openProject } from '../../src/pipeline/project.ts';
import { createApp } from '../../src/server/app.ts';
import { experimentRoutes } from '../../src/server/experiments/routes.ts';
import { modelRoutes } from '../../src/server/models/routes.ts';

/** Every route of `cairnml serve`, for `inject`, until the test ends. */
export async function openApp({ dir }) {
  const project = await openProject(dir, {});
  const onFault = (error) => expect.soft(error).toBeUndefined();
  const rules = { host: '127.0.0.1', allowedHosts: [], maxQueue: 1, maxBodyBytes: 10_000, onFault };
  const app = await createApp(rules, [modelRoutes(project.store), experimentRoutes(project, onFault)]);
  onTestFinished(() => app.close());
  return app;
}
