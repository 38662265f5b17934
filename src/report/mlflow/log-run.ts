import type { JsonObject } from '../../values/json.ts';
import { renderReport } from '../render-report.ts';
import type { RunReport } from '../run-report.ts';
import { MlflowApi, MlflowError, retrying } from './api.ts';
import { batchesOf, type Entry, type Pair, runEntry, trialEntry } from './entries.ts';
import { mlflowSettings } from './settings.ts';

interface RemoteRun {
  readonly info: { readonly run_id: string; readonly artifact_uri: string; readonly status: string };
  readonly data?: { readonly params?: readonly Pair[]; readonly tags?: readonly Pair[] };
}

const [RUN_TAG, PART_TAG] = ['cairnml.runId', 'cairnml.part'];

function lookUp(pairs: readonly Pair[] | undefined, wanted: string): string | undefined {
  return pairs?.find(({ key }) => key === wanted)?.value;
}

/** The MLflow runs of one cairnml run. They are found by their tags, so the server itself says what is logged. */
class TrackedRuns {
  readonly #api: MlflowApi;
  readonly #experimentId: string;
  readonly #runId: string;
  readonly #byPart = new Map<string, RemoteRun>();

  private constructor(api: MlflowApi, experimentId: string, runId: string) {
    this.#api = api;
    this.#experimentId = experimentId;
    this.#runId = runId;
  }

  static async find(api: MlflowApi, experimentId: string, runId: string): Promise<TrackedRuns> {
    const tracked = new TrackedRuns(api, experimentId, runId);
    // A run id holds no quote.
    const query = { experiment_ids: [experimentId], filter: `tags.\`${RUN_TAG}\` = '${runId}'`, max_results: 1000 };
    let page: { runs?: RemoteRun[]; next_page_token?: string } = {};
    do {
      page = await api.post('runs/search', { ...query, page_token: page.next_page_token });
      for (const run of page.runs ?? []) tracked.#byPart.set(lookUp(run.data?.tags, PART_TAG) ?? '', run);
    } while (page.next_page_token);
    return tracked;
  }

  /** MLflow never changes a param or a parent, so a run whose params a resume has changed is deleted. */
  async #stillTrue({ part, params, tags }: Entry): Promise<RemoteRun | undefined> {
    const known = this.#byPart.get(part);
    if (!known) return undefined;
    const parentOf = (pairs?: readonly Pair[]): string | undefined => lookUp(pairs, 'mlflow.parentRunId');
    const holds = (known.data?.params ?? []).every(({ key, value = '' }) => lookUp(params, key) === value);
    if (holds && parentOf(known.data?.tags) === parentOf(tags)) return known;
    await this.#api.post('runs/delete', { run_id: known.info.run_id });
    return undefined;
  }

  async #create({ part, name, startTime, tags }: Entry): Promise<RemoteRun> {
    const own = [
      { key: RUN_TAG, value: this.#runId },
      { key: PART_TAG, value: part },
      ...tags.filter(({ key }) => key === 'mlflow.parentRunId'),
    ];
    const body = { experiment_id: this.#experimentId, run_name: name, start_time: startTime, tags: own };
    return (await this.#api.post<{ run: RemoteRun }>('runs/create', body)).run;
  }

  /** Brings an entry's run up to date. With `isFinal`, a run that has already ended is left as it is. */
  async log(entry: Entry, { isFinal = false } = {}): Promise<RemoteRun['info']> {
    const { info } = (await this.#stillTrue(entry)) ?? (await this.#create(entry));
    if (isFinal && info.status === entry.status) return info;
    const { run_id } = info;
    for (const batch of batchesOf(entry)) await this.#api.post('runs/log-batch', { run_id, ...batch });
    await this.#api.post('runs/update', { run_id, status: entry.status, end_time: entry.endTime });
    return info;
  }
}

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
