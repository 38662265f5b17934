import { type Rule, readOptions, refuseUnknown } from '../../errors/options.ts';
import { UserError, unknownName } from '../../errors/user-error.ts';
import type { PostContext, PostResult, PostStep } from '../../pipeline/definition.ts';
import { isPlainObject } from '../../values/json.ts';

export interface PostTemplateOptions {
  /** The estimator's name. */
  readonly model?: string;
  readonly output?: string;
  readonly filename?: string;
  readonly tags?: readonly string[];
}

interface PostTemplate<Settings> {
  readonly name: string;
  readonly rules: Readonly<Record<keyof Settings, Rule>>;
  readonly defaults: { readonly output: string; readonly extension: string; readonly tags: readonly string[] };
  /** Refuses what the rules alone cannot. */
  check?(settings: Settings): void;
  build(settings: Settings, context: PostContext): Promise<PostResult>;
}

/** A post step about the trained model, whose settings the planner checks. */
export function postTemplate<Settings extends object>(
  { name, rules, defaults, check, build }: PostTemplate<Settings>,
  options: PostTemplateOptions & Settings,
): PostStep {
  if (!isPlainObject(options)) throw new UserError(`${name} takes an object, as in ${name}({ output: … }).`);
  const { model, output = defaults.output, filename, tags = defaults.tags, ...overrides } = options;
  const settingsOf = (params: object): Settings => readOptions(name, rules, overrides as Settings, params);
  return {
    output,
    tags,
    filename: filename ?? `${output}.${defaults.extension}`,
    check({ params }, estimator) {
      refuseUnknown(options, ['model', 'output', 'filename', 'tags', ...Object.keys(rules)], `${name} option`);
      if (estimator === undefined) throw new UserError(`${name} needs a model, but the pipeline has no model stage.`);
      if (model !== undefined && model !== estimator) throw unknownName('estimator', model, [estimator]);
      const settings = settingsOf(params);
      check?.(settings);
    },
    run: (context) => build(settingsOf(context.params), context),
  };
}
