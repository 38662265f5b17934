import assert from 'node:assert/strict';
import type { Pruner } from '../../tuning/pruners/pruner.ts';
import type { Direction, TrialRecord } from '../../tuning/trial-record.ts';
import { seededRandom } from '../../values/random.ts';
import type { StageCheck } from './stage-contract.ts';

interface Question {
  readonly trial: TrialRecord;
  readonly finished: readonly TrialRecord[];
}

const STATES = ['complete', 'complete', 'pruned', 'complete', 'failed'] as const;

/** Trials in every state, with curves of every length, some of which skip steps or hold no number. */
function questionsFor(direction: Direction): Question[] {
  const random = seededRandom('prunerContract');
  const sign = direction === 'minimize' ? 1 : -1;
  const curve = (number: number, length: number): TrialRecord => {
    const level = random();
    const reports = Array.from({ length }, (_, at) => ({
      step: number % 4 === 3 ? 3 * at : at,
      value: random() < 0.05 ? null : sign * (level + 1 / (at + 1)),
    }));
    return { number, state: 'running', params: {}, distributions: {}, reports };
  };
  const history = Array.from({ length: 30 }, (_, number): TrialRecord => {
    const state = STATES[number % STATES.length]!;
    const trial = { ...curve(number, (7 * number) % 20), state };
    return state === 'complete' ? { ...trial, value: sign * random() } : trial;
  });
  return history.flatMap(({ number }) =>
    [1, 2, 5, 17, 25].map((length) => ({ trial: curve(number, length), finished: history.slice(0, number) })),
  );
}

type Ask = (questions: readonly Question[], direction?: Direction) => boolean[];

const CHECKS: Readonly<Record<string, (ask: Ask, questions: readonly Question[]) => void>> = {
  'answers true or false, whatever was reported'(ask, questions) {
    const answers = ask(questions);
    assert.deepEqual(answers, answers.map(Boolean));
  },
  'leaves the trials unchanged'(ask, questions) {
    ask(questions);
    assert.deepEqual(questions, questionsFor('minimize'));
  },
  'keeps no state'(ask, questions) {
    assert.deepEqual(ask(questions), ask(questions.toReversed()).reverse());
  },
  'treats maximizing as minimizing the negative'(ask, questions) {
    assert.deepEqual(ask(questionsFor('maximize'), 'maximize'), ask(questions));
  },
};

/**
 * The checks that every pruner must pass, for any test runner. Each asks it about made-up trials.
 *
 * @example for (const { name, run } of prunerContract(pruner)) it(name, run);
 */
export function prunerContract(pruner: Pruner): StageCheck[] {
  const ask: Ask = (questions, direction = 'minimize') =>
    questions.map(({ trial, finished }) => pruner.shouldPrune(trial, finished, direction));
  return Object.entries(CHECKS).map(([name, check]) => ({
    name,
    run: async () => check(ask, questionsFor('minimize')),
  }));
}
