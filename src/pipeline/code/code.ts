import { randomUUID } from 'node:crypto';
import { rm, writeFile } from 'node:fs/promises';
import { SourceMap } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { messageOf, UserError } from '../../errors/user-error.ts';
import { makeTempFolder } from '../../native/temp-folder.ts';
import { isPlainObject } from '../../values/json.ts';
import { checkDefinition } from '../check-definition.ts';
import type { PipelineDefinition } from '../definition.ts';
import { PlanError, type Problem } from '../problems.ts';
import type { Bundle } from './bundle.ts';
import { provideHostModules } from './host-modules.ts';

function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

/** Finds places in the user's own files, from places in their bundle. */
export class Places {
  readonly #bundle: Bundle;
  readonly #moduleName: string;
  #map: SourceMap | undefined;

  constructor(bundle: Bundle, moduleName: string) {
    this.#bundle = bundle;
    this.#moduleName = moduleName;
  }

  #at(line: number, column: number): string | undefined {
    this.#map ??= new SourceMap(JSON.parse(this.#bundle.sourceMap));
    const entry = this.#map.findEntry(line, column);
    if (!('originalSource' in entry) || /node_modules|^host:/.test(entry.originalSource)) return undefined;
    return `${decodeURIComponent(entry.originalSource)}:${entry.originalLine + 1}`;
  }

  /** The innermost line of the user's code in an error's stack. */
  #ofError(error: unknown): string | undefined {
    const stack = error instanceof Error ? (error.stack ?? '') : '';
    for (const [, line, column] of stack.matchAll(new RegExp(`${this.#moduleName}:(\\d+):(\\d+)`, 'g'))) {
      const place = this.#at(Number(line) - 1, Number(column) - 1);
      if (place) return place;
    }
    return undefined;
  }

  #ofLandmarks({ landmarks, within }: Problem['step']): string | undefined {
    const { code } = this.#bundle;
    const start = within === undefined ? 0 : code.lastIndexOf(`\n  ${within}:`);
    for (const [key, value] of landmarks) {
      const ending = value === undefined ? '[:(,]' : `: ${escapeRegExp(JSON.stringify(value))}`;
      for (const { index } of code.matchAll(new RegExp(`(?<![\\w.])${escapeRegExp(key)}${ending}`, 'g'))) {
        if (index < start) continue;
        const lines = code.slice(0, index).split('\n');
        const place = this.#at(lines.length - 1, lines.at(-1)!.length);
        if (place) return place;
      }
    }
    return undefined;
  }

  /** `feature "spend" (pipeline.ts:14): what went wrong` */
  describe({ step, error }: Problem): string {
    const place = this.#ofError(error) ?? this.#ofLandmarks(step);
    const kind =
      error instanceof Error && !(error instanceof UserError) && error.name !== 'Error' ? `${error.name}: ` : '';
    return `${step.title}${place ? ` (${place})` : ''}: ${kind}${messageOf(error)}`;
  }
}

/** A pipeline's code, loaded into this process. */
export interface Code {
  readonly bundle: Bundle;
  readonly definition: PipelineDefinition;
  readonly places: Places;
  /** Mistakes in the definition, which the planner reports together with its own. */
  readonly problems?: readonly Problem[];
}

/** cairnml's own programs run as scripts, which cannot import by themselves: see src/native/prebundle.ts. */
declare const programImport: ((url: string) => Promise<{ default: unknown }>) | undefined;
const importUrl = typeof programImport === 'function' ? programImport : (url: string) => import(url);

let loads = 0;

/** Node never frees a module, so a process that goes on loading pipelines grows until it is replaced. */
export function hasLoadedMany(): boolean {
  return loads >= 16;
}

export async function loadCode(bundle: Bundle): Promise<Code> {
  loads++;
  provideHostModules();
  // A new name each time, so that the module runs again and registers its own stages over another version's.
  const moduleName = `${randomUUID()}.mjs`;
  const places = new Places(bundle, moduleName);
  const folder = makeTempFolder('code');
  let definition: unknown;
  try {
    await writeFile(join(folder, moduleName), bundle.code);
    definition = (
      await importUrl(pathToFileURL(join(folder, moduleName)).href).catch((error: unknown) => {
        throw new PlanError([places.describe({ step: { title: 'loading the pipeline', landmarks: [] }, error })]);
      })
    ).default;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
  if (!isPlainObject(definition)) {
    throw new UserError("the pipeline's file exports no pipeline. End it with: export default definePipeline({ … })");
  }
  const problems = checkDefinition(definition);
  if (problems.some(({ isHarmless }) => !isHarmless))
    throw new PlanError(problems.map((problem) => places.describe(problem)));
  return { bundle, places, problems, definition: definition as unknown as PipelineDefinition };
}
