import type { JsonObject } from '../../values/json.ts';
import { renderReport } from '../render-report.ts';
import type { RunReport } from '../run-report.ts';
import { MlflowApi, MlflowError, retrying } from './api.ts';
import { runEntry, trialEntry } from './entries.ts';
import { mlflowSettings } from './settings.ts';
import { TrackedRuns } from './tracked-runs.ts';

interface Experiment {
  readonly experiment_id: string;
  readonly lifecycle_stage?: string;
}

function hasCode(error: unknown, code: string): boolean {
  return error instanceof MlflowError && error.code === code;
}

async function findOrCreate(api: MlflowApi, name: string): Promise<Experiment> {
  const find = async (): Promise<Experiment> =>
    (await api.get<{ experiment: Experiment }>('experiments/get-by-name', { experiment_name: name })).experiment;
  try {
    return await find().catch((error: unknown) => {
      if (!hasCode(error, 'RESOURCE_DOES_NOT_EXIST')) throw error;
      return api.post<Experiment>('experiments/create', { name });
    });
  } catch (error) {
    // Another run may have made it meanwhile.
    if (hasCode(error, 'RESOURCE_ALREADY_EXISTS')) return find();
    throw error;
  }
}

/** Logs a finished run, its trials and its report, and gives its page's address. Doing it again adds nothing. */
export async function logToMlflow(config: JsonObject, report: RunReport): Promise<string | undefined> {
  const settings = mlflowSettings(config);
  if (!settings) return undefined;
  const { experiment: name = report.request.pipeline, tags, trackingUri } = settings;
  const api = new MlflowApi(settings);
  const entry = runEntry(report, tags);
  return retrying(async () => {
    const { experiment_id: experimentId, lifecycle_stage: stage } = await findOrCreate(api, name);
    if (stage === 'deleted')
      throw new MlflowError(`the experiment "${name}" is deleted. Restore it, or name another in mlflow.yml.`);
    const runs = await TrackedRuns.find(api, experimentId, report.result.runId);
    const { run_id: id, artifact_uri: artifacts } = await runs.log(entry);
    for (const trial of report.study?.trials ?? [])
      await runs.log(trialEntry(trial, entry.startTime + trial.number, id), { isFinal: true });
    await api.upload(artifacts, 'report.html', await renderReport(report));
    return `${trackingUri}/#/experiments/${experimentId}/runs/${id}`;
  });
}
