import { redactor } from '../../config/secrets.ts';
import { collectWarnings } from '../../errors/warnings.ts';
import { codeAndInputs } from '../../pipeline/cache/keys.ts';
import type { Node } from '../../pipeline/node/node.ts';
import { partsOf } from '../../pipeline/node/node-id.ts';
import { runNode } from '../../pipeline/node/run-node.ts';
import { finished, Scope, type Upstream } from '../../pipeline/node/scope.ts';
import { type Attempt, createWorkspace } from '../../pipeline/node/workspace.ts';
import type { Session } from '../../pipeline/session.ts';
import type { SavedCheckpoint } from '../../store/checkpoints.ts';
import type { Records } from '../../store/record.ts';
import { SpaceError } from '../../tuning/distribution.ts';
import { replayTrial, type Study } from '../../tuning/study.ts';
import { TrialPruned } from '../../tuning/trial.ts';
import { bestTrial, type TrialRecord } from '../../tuning/trial-record.ts';
import { digest } from '../../values/digest.ts';
import { FIT_ID } from '../model/ids.ts';
import { ask, spaceValues } from './ask.ts';
import { STUDY_ID } from './ids.ts';
import { scoreTrial } from './score-trial.ts';
import { nested, studyOf } from './settings.ts';
import { studyDesign, trainingNodes } from './study-node.ts';
import { type StoredTrial, studiesLike, studyProgress, trialsOf } from './trials.ts';

export type FinishedTrial = StoredTrial;

/** One execution's study, as one compute process sees it. It is kept between trials, so that no trial is read twice. */
export class StudyRunner {
  readonly scope: Scope<Node>;
  readonly #session: Session;
  readonly #nodes: readonly Node[];
  readonly #upstream: ReadonlyMap<string, Upstream>;
  readonly #execution: number;
  readonly #study: Study;
  readonly #records: Records<FinishedTrial>;
  /** By number. The newest may hold only their params. */
  readonly #trials: TrialRecord[] = [];
  #finishedCount = 0;
  /** What the study's own settings read, which is part of what every trial depends on. */
  readonly #ownReads: Scope['reads'];
  /** For the params that a trial read: those of the space are the trial's own, so they are blanked. */
  readonly #witness: Scope;

  constructor(session: Session, nodes: readonly Node[], upstream: ReadonlyMap<string, Upstream>, execution: number) {
    const { store, settings, code, params } = session;
    const node = nodes.find(({ id }) => id === STUDY_ID)!;
    this.#session = session;
    this.#nodes = nodes;
    this.#upstream = upstream;
    this.#execution = execution;
    this.scope = new Scope({ session, node, upstream, isPlanning: false });
    this.#study = studyOf(code.definition.model!.tuning!, this.scope.context(), settings.tuning!);
    this.#ownReads = this.scope.reads;
    this.#records = trialsOf(store, { runId: settings.request.runId, execution });
    const blanks = nested(Object.fromEntries(Object.keys(this.#study.space).map((name) => [name, null])));
    this.#witness = new Scope({
      session: { ...session, params: params.with(blanks) },
      node,
      upstream,
      isPlanning: false,
    });
  }

  #holds({ reads, isUnrepeatable }: FinishedTrial, runId: string): boolean {
    const { request } = this.#session.settings;
    const mayCrossRuns = request.cache && !isUnrepeatable && !this.scope.isUnrepeatable;
    return (
      (mayCrossRuns || runId === request.runId) &&
      reads.every(([read, value]) => this.#witness.digestOf(read) === value)
    );
  }

  /** The most trials that an earlier execution with the same data, code, design and params has finished, by number. */
  async inheritance(): Promise<FinishedTrial[]> {
    const { store, settings } = this.#session;
    const design = studyDesign(this.#session, trainingNodes(this.#nodes));
    const relatives = studiesLike(store, digest([codeAndInputs(this.scope), design]));
    let most: FinishedTrial[] = [];
    for (const relative of await relatives.all()) {
      const records = trialsOf(store, relative);
      if ((await records.names()).length <= most.length) continue;
      const trials = (await records.all()).sort((a, b) => a.trial.number - b.trial.number);
      // A trial's params come from the scores before it, so none holds after the first that does not.
      const stale = trials.findIndex((trial) => !this.#holds(trial, relative.runId));
      const valid = stale < 0 ? trials : trials.slice(0, stale);
      if (valid.length > most.length) most = valid;
    }
    const own = { runId: settings.request.runId, execution: this.#execution };
    await relatives.set(digest(own), own);
    return most;
  }

  async save(finishedTrial: FinishedTrial): Promise<void> {
    await this.#records.set(String(finishedTrial.trial.number), finishedTrial);
  }

  /** The trial's params, from the results that it may see and the params of the trials that run beside it. */
  async #paramsOf(number: number): Promise<TrialRecord | undefined> {
    const trials = this.#trials;
    for (; this.#finishedCount <= number - this.#study.parallelism; this.#finishedCount++) {
      const stored = await this.#records.get(String(this.#finishedCount));
      if (!stored) throw new Error(`the record of trial ${this.#finishedCount} is missing or damaged.`);
      trials[this.#finishedCount] = stored.trial;
    }
    while (trials.length <= number) {
      const next = await ask(this.scope, this.#study, trials);
      if (!next) return undefined;
      trials.push(next);
    }
    return trials[number];
  }

  /** Recomputes the nodes that these params reach, each as a checkpoint that other trials can share. */
  async #prepareRows(session: Session, attempt: Attempt, scopes: Scope[]): Promise<Map<string, Upstream>> {
    const upstream = new Map(this.#upstream);
    for (const node of trainingNodes(this.#nodes).filter(({ id }) => !upstream.has(id))) {
      const checkpoints: SavedCheckpoint[] = [];
      for (const part of partsOf(node.partsFrom, (id) => upstream.get(id)?.checkpoints?.[0])) {
        const scope = new Scope({ session, node, part, upstream, isPlanning: false });
        scopes.push(scope);
        checkpoints.push(await runNode(scope, this.#execution, attempt));
      }
      upstream.set(node.id, finished(checkpoints));
    }
    return upstream;
  }

  /** Runs a trial, unless it has a record. `isFatal` picks the errors that are no verdict on its params. */
  async run(
    number: number,
    attempt: Attempt,
    { crash, isFatal }: { crash?: string; isFatal(error: unknown): boolean },
  ): Promise<TrialRecord | undefined> {
    const known = await this.#records.get(String(number));
    if (known) return known.trial;
    const asked = await this.#paramsOf(number);
    if (!asked) return undefined;
    const startedAt = performance.now();
    const study = this.#study;
    const trial = replayTrial(asked, { study, trials: this.#trials });
    const session = { ...this.#session, params: this.#session.params.with(spaceValues(study, asked.params)) };
    const scopes: Scope[] = [];
    const work = async (): Promise<unknown> => {
      if (crash !== undefined) throw new Error(crash);
      const upstream = await this.#prepareRows(session, attempt, scopes);
      const node = this.#nodes.find(({ id }) => id === FIT_ID)!;
      const scopeOf = (part: number | undefined): Scope => {
        const scope = new Scope({ session, node, part, upstream, isPlanning: false });
        scopes.push(scope);
        return scopes.at(-1)!;
      };
      const key = digest([this.scope.inputs, session.settings.code, session.settings.config.params, asked.params]);
      const workspaceOf = (fold: number | undefined) =>
        createWorkspace(session, this.#execution, `${key}-${fold}`, attempt);
      return scopeOf(undefined).watchQueries(() => scoreTrial({ study, trial, scopeOf, workspaceOf }));
    };
    // The final fit warns of the same things, once.
    const record = await collectWarnings(work).then(
      ({ result }) => trial.scored(result),
      (error: unknown) => {
        if (error instanceof SpaceError || (crash === undefined && isFatal(error))) throw error;
        if (error instanceof TrialPruned) return trial.stopped(error);
        const step = scopes.at(-1)?.node.step ?? this.scope.node.step;
        return trial.stopped(redactor(session.settings.config)(session.code.places.describe({ step, error })));
      },
    );
    const reads = new Map(
      [...this.#ownReads, ...scopes.flatMap((scope) => scope.reads)].map((read) => [String(read), read]),
    );
    await this.save({
      trial: record,
      ms: Math.round(performance.now() - startedAt),
      reads: [...reads.values()]
        .filter(([kind]) => kind === 'params' || kind === 'runDate')
        .map((read) => [read, this.#witness.digestOf(read)]),
      isUnrepeatable: scopes.some(({ isUnrepeatable }) => isUnrepeatable),
    });
    await this.#showProgress(record);
    return record;
  }

  async #showProgress(newest: TrialRecord): Promise<void> {
    const { store, settings } = this.#session;
    const best = bestTrial([...this.#trials.slice(0, this.#finishedCount), newest], this.#study.direction)?.value;
    const progress = { done: newest.number + 1, total: settings.tuning!.limits.nTrials, best };
    await studyProgress(store, settings.request.runId).set(String(this.#execution), progress);
  }
}
