import { resolve } from 'node:path';
import { refuseUnknown } from '../errors/options.ts';
import { UserError } from '../errors/user-error.ts';
import type { Explanation } from '../models/explanations.ts';
import { Follower } from '../models/serving/follower.ts';
import type { ModelDescription } from '../models/serving/served-version.ts';
import { findProjectDir, openProject } from '../pipeline/project.ts';
import { Store } from '../store/store.ts';
import type { Row } from '../table/convert/rows.ts';

export interface ModelOptions {
  /** The project's folder. By default, the nearest from the working folder upwards with `conf` or `package.json`. */
  readonly project?: string;
  /** The folder of `conf/` to merge over `base`. */
  readonly env?: string;
  /** The store, in place of the one that engine.yml names. */
  readonly store?: string;
}

/** A model of the registry. It loads at its first use, and follows its alias when that moves. */
export interface LoadedModel {
  /** One prediction for each row of joined features, with the values that a batch run gives. */
  predict(rows: readonly Row[]): Promise<Row[]>;
  /** For each such row, how much each input column adds to its score. */
  explain(rows: readonly Row[]): Promise<Explanation[]>;
  /** The version in use and the fields that it needs. Call it at start-up, to load the model early. */
  describe(): Promise<ModelDescription>;
}

/** `ref` is a pipeline's name, alone or as in `churn@production`, `churn@3`, `churn@latest` or `churn@<run id>`. */
export function loadModel(ref: string, options: ModelOptions = {}): LoadedModel {
  refuseUnknown(options, ['project', 'env', 'store']);
  if (typeof ref !== 'string') throw new UserError('loadModel takes a reference, such as "churn@production".');
  const { project, env, store } = options;
  const dir = project === undefined ? findProjectDir(process.cwd()) : resolve(project);
  const overrides = store === undefined ? undefined : { engine: { store } };
  let follower: Follower | undefined;
  const current: Follower['current'] = async () => {
    if (!follower) {
      const { store: opened } = await openProject(dir, { env, overrides });
      // A program that names only a store is not the project that trained the model.
      follower ??= new Follower(store && !project ? new Store(opened.storage) : opened, ref);
    }
    return follower.current();
  };
  return {
    predict: async (rows) => (await current()).predict(rows),
    explain: async (rows) => (await current()).explain(rows),
    describe: async () => (await current()).description,
  };
}
