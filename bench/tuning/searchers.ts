import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { SpaceSpec, TrialRecord } from '../../src/tuning/index.ts';
import { defineStudy, nextTrial } from '../../src/tuning/study.ts';
import { packageRoot } from '../../src/values/package-root.ts';

export interface Problem {
  readonly space: SpaceSpec;
  loss(params: Record<string, number>): number | Promise<number>;
}

/** One trial: its loss, and the CPU time that suggesting its params took. */
export interface Step {
  readonly loss: number;
  readonly ms: number;
}

export interface Searcher extends Disposable {
  search(problem: Problem, seed: number, nTrials: number): Promise<Step[]>;
}

function cairnml(sampler: 'tpe' | 'bayesian' | 'random'): Searcher {
  return {
    async search({ space, loss }, seed, nTrials) {
      const study = defineStudy({ direction: 'minimize', sampler, seed, space });
      const trials: TrialRecord[] = [];
      const steps: Step[] = [];
      while (trials.length < nTrials) {
        const start = process.cpuUsage();
        const trial = nextTrial(study, trials)!;
        const { user, system } = process.cpuUsage(start);
        steps.push({ loss: await loss(trial.params as Record<string, number>), ms: (user + system) / 1000 });
        trials.push(trial.scored(steps.at(-1)!.loss));
      }
      return steps;
    },
    [Symbol.dispose]() {},
  };
}

function optuna(): Searcher {
  const peer = spawn(process.env.PYTHON ?? 'python3', [join(packageRoot(), 'bench/tuning/optuna_peer.py')], {
    stdio: ['pipe', 'pipe', 'inherit'],
    env: { ...process.env, OMP_NUM_THREADS: '1', OPENBLAS_NUM_THREADS: '1' },
  });
  const lines = createInterface(peer.stdout)[Symbol.asyncIterator]();
  const send = (message: unknown) => peer.stdin.write(`${JSON.stringify(message)}\n`);
  return {
    async search({ space, loss }, seed, nTrials) {
      send({ space, seed, nTrials });
      const steps: Step[] = [];
      while (steps.length < nTrials) {
        const { done, value } = await lines.next();
        if (done) throw new Error('Optuna stopped. Set PYTHON to an interpreter that has it.');
        const { params, ms } = JSON.parse(value);
        steps.push({ loss: await loss(params), ms });
        send(steps.at(-1)!.loss);
      }
      return steps;
    },
    [Symbol.dispose]: () => peer.stdin.end(),
  };
}

export const SEARCHERS: Record<string, () => Searcher> = {
  optuna,
  tpe: () => cairnml('tpe'),
  bayesian: () => cairnml('bayesian'),
  random: () => cairnml('random'),
};
