import { messageOf, UserError } from '../errors/user-error.ts';

/** Every mistake that the planner found. */
export class PlanError extends UserError {
  override name = 'PlanError';
  readonly problems: readonly string[];

  constructor(problems: Iterable<string>) {
    const distinct = [...new Set(problems)];
    const listed = distinct.map((problem) => `- ${problem.replaceAll('\n', '\n  ')}`).join('\n');
    super(distinct.length === 1 ? distinct[0] : `the pipeline has ${distinct.length} problems:\n${listed}`);
    this.problems = distinct;
  }
}

/** Where in the user's code a node comes from. */
export interface Step {
  /** Such as `feature "spend"`. No two steps share one. */
  readonly title: string;
  /** The name by which engine.yml's `stages` knows it. */
  readonly name: string;
  /** Properties by which to find it in the source, best first: a key, and its text if it has one. */
  readonly landmarks: readonly (readonly [key: string, value?: string])[];
  readonly functions: readonly unknown[];
  readonly cache?: boolean;
}

export interface Problem {
  /** `within` is the key of the stage in which to start looking for the landmarks. */
  readonly step: Pick<Step, 'title' | 'landmarks'> & { readonly within?: string };
  readonly error: unknown;
}

/** Several mistakes at once, each of which may belong to another step than the one that found it. */
export class Problems extends UserError {
  readonly problems: readonly Problem[];

  constructor(problems: readonly Problem[]) {
    super(problems.map(({ error }) => messageOf(error)).join('\n'));
    this.problems = problems;
  }
}

export function problemsOf(step: Step, error: unknown): readonly Problem[] {
  return error instanceof Problems ? error.problems : [{ step, error }];
}
