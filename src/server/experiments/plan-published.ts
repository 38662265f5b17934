import { mergeConfig } from '../../config/merge.ts';
import { findUnknownOverrides } from '../../config/overrides.ts';
import { redactor } from '../../config/secrets.ts';
import { UserError } from '../../errors/user-error.ts';
import type { Plan } from '../../pipeline/plan.ts';
import { loadStoredCode } from '../../pipeline/session.ts';
import { makePlan } from '../../planner/make-plan.ts';
import { findPublication, type Publication } from '../../store/publications.ts';
import type { RunRequest } from '../../store/runs.ts';
import type { Store } from '../../store/store.ts';
import { HttpProblem } from '../problem.ts';

export async function requirePublication(store: Store, version: string): Promise<Publication> {
  const publication = await findPublication(store, version);
  if (publication) return publication;
  throw new HttpProblem(
    422,
    `there is no published version ${JSON.stringify(version)}. Make one with cairnml publish.`,
  );
}

/** Plans a run with a publication's code and config, on the data as it is now. */
export async function planPublished(store: Store, publication: Publication, request: RunRequest): Promise<Plan> {
  const { projectDir: dir, config: published, code } = publication;
  // The publication's own overrides are in its config already.
  const { engine: _engine, catalog: _catalog, mlflow: _mlflow, ...params } = request.overrides;
  try {
    const config = {
      ...published,
      params: mergeConfig(published.params, params),
      unknownOverrides: findUnknownOverrides(published.params, params),
    };
    return await makePlan({ dir, config, store }, await loadStoredCode(store, code), request);
  } catch (error) {
    throw error instanceof UserError ? new HttpProblem(422, redactor(published)(error.message)) : error;
  }
}
