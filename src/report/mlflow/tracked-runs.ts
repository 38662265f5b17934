import type { MlflowApi } from './api.ts';
import type { Entry } from './entries.ts';
import { batchesOf, type Pair } from './limits.ts';

interface RemoteRun {
  readonly info: { readonly run_id: string; readonly artifact_uri: string; readonly status: string };
  readonly data?: { readonly params?: readonly Pair[]; readonly tags?: readonly Pair[] };
}

const [RUN_TAG, PART_TAG] = ['cairnml.runId', 'cairnml.part'];

function lookUp(pairs: readonly Pair[] | undefined, wanted: string): string | undefined {
  return pairs?.find(({ key }) => key === wanted)?.value;
}

/** The MLflow runs of one cairnml run. They are found by their tags, so the server itself says what is logged. */
export class TrackedRuns {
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

  /** MLflow never changes a param or a parent, so a run that a resume has made untrue gives way to a new one. */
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

  /** Brings an entry's run up to date. With `isFinal`, one that was ended before is taken to be whole. */
  async log(entry: Entry, { isFinal = false } = {}): Promise<RemoteRun['info']> {
    const { info } = (await this.#stillTrue(entry)) ?? (await this.#create(entry));
    if (isFinal && info.status === entry.status) return info;
    const { run_id } = info;
    for (const batch of batchesOf(entry)) await this.#api.post('runs/log-batch', { run_id, ...batch });
    await this.#api.post('runs/update', { run_id, status: entry.status, end_time: entry.endTime });
    return info;
  }
}
