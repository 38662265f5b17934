import { digest } from '../values/digest.ts';
import type { Step } from './problems.ts';

/** esbuild starts each module of a bundle with a comment that names it. */
const MODULE_START = /^(?=\/\/ (?:host:\S+|\S.*\.(?:[cm]?[jt]sx?|json))$)/m;
const STAGE_KEYS = 'build|run|split|trainOnly|evaluate|score|\\w+Trial';
/** How long a study runs changes no score, so raising `nTrials` must leave the hash as it is. */
const STUDY_LIMITS = /\boptimize: \{(?:\s*(?:nTrials|parallelism|timeout|patience)(?:: [\w.]+)?,?)*\s*\}/g;
const READS_STAGE_FUNCTION = new RegExp(
  String.raw`\.(${STAGE_KEYS})\b(?!\(\s*["'/])|["'](${STAGE_KEYS})["']|\{[^{}]*\b(${STAGE_KEYS})\b[^{}]*\}\s*(=|\)\s*(=>|\{))`,
);

/** Cuts out a function that is written in place as a stage's property, where no other code can name it. */
function withoutFunction(source: string, text: string): string {
  const [before, after, ...more] = source.split(text);
  const isInPlace =
    after !== undefined && more.length === 0 && new RegExp(`\\b(${STAGE_KEYS}): $`).test(before!.slice(-20));
  return isInPlace ? `${before}null${after}` : source;
}

/**
 * For each step, a hash of all the code that it can reach: the bundle, less the other steps' functions and the helpers
 * that only those use. When in doubt, code stays in, which costs a rerun but never gives a stale result.
 */
export async function hashCodeBySteps(code: string, steps: readonly Step[]): Promise<Record<string, string>> {
  const { transform } = await import('esbuild');
  const modules = code.split(MODULE_START);
  const isDependency = (module: string): boolean => /^\/\/ .*node_modules\//.test(module);
  const dependencies = digest(modules.filter(isDependency));
  const own = modules
    .filter((module) => !isDependency(module))
    .join('')
    .replace(STUDY_LIMITS, 'optimize: {}');
  const everyFunction = new Set(steps.flatMap((step) => step.functions.map(String)));
  const canCut = !READS_STAGE_FUNCTION.test(own);

  async function hashFor(step: Step): Promise<[string, string]> {
    const kept = new Set(step.functions.map(String));
    const others = canCut ? [...everyFunction].filter((text) => !kept.has(text)) : [];
    const options = { format: 'esm', treeShaking: true, minifyWhitespace: true, logLevel: 'silent' } as const;
    const reachable = await transform(others.reduce(withoutFunction, own), options).then(
      (result) => result.code,
      () => code,
    );
    return [step.title, digest([dependencies, reachable])];
  }
  return Object.fromEntries(await Promise.all(steps.map(hashFor)));
}
