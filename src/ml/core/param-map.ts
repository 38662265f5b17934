import { UserError } from '../../errors/user-error.ts';
import { isPlainObject } from '../../values/json.ts';
import { Stage } from './stage.ts';

const ancestors = new WeakMap<Stage, readonly string[]>();

/** The uids under which a ParamMap finds a stage: those of the stages that it came from, then its own. */
function idsOf(stage: Stage): string[] {
  return [...(ancestors.get(stage) ?? []), stage.uid];
}

/** Makes the ParamMap entries of `origin` apply to a model or a copy that is made from it. */
export function descendFrom<Derived extends Stage>(origin: Stage, derived: Derived): Derived {
  ancestors.set(derived, idsOf(origin));
  return derived;
}

/** A param may hold a stage, as an ensemble's members are, or a list or an object of stages. */
function holdsStage(value: unknown): boolean {
  return Array.isArray(value) || isPlainObject(value) ? Object.values(value).some(holdsStage) : value instanceof Stage;
}

function mapStages(value: unknown, change: (stage: Stage) => Stage): unknown {
  if (Array.isArray(value)) return value.map((item) => mapStages(item, change));
  if (!isPlainObject(value)) return value instanceof Stage ? change(value) : value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, mapStages(item, change)]));
}

/**
 * Overrides the params of single stages, for one call of `fit` or `transform`. It is immutable.
 *
 * @example pipeline.fit(table, new ParamMap().put(regression, { regParam: 0.1 }))
 */
export class ParamMap {
  #entries: ReadonlyMap<string, object> = new Map();

  /** A map with these overrides as well. Those of an estimator also reach the models that it fits. */
  put<Target extends Stage>(stage: Target, params: Partial<Target['params']>): ParamMap {
    const merged = { ...this.#entries.get(stage.uid), ...params };
    // Fails here, where the mistake is.
    stage.withParams(merged);
    const map = new ParamMap();
    map.#entries = new Map([...this.#entries, [stage.uid, merged]]);
    return map;
  }

  /** @internal The stage, and those inside it, with their overrides. */
  applyTo<Target extends Stage>(root: Target): Target {
    const unused = new Set(this.#entries.keys());
    const visit = <Current extends Stage>(stage: Current): Current => {
      const ids = idsOf(stage).filter((id) => this.#entries.has(id));
      for (const id of ids) unused.delete(id);
      const changes = Object.assign({}, ...ids.map((id) => this.#entries.get(id)));
      for (const [name, value] of Object.entries({ ...stage.params, ...changes }))
        if (holdsStage(value)) changes[name] = mapStages(value, visit);
      return Object.keys(changes).length > 0 ? descendFrom(stage, stage.withParams(changes)) : stage;
    };
    const changed = visit(root);
    if (unused.size === 0) return changed;
    throw new UserError(
      `the ParamMap sets params of ${[...unused].join(', ')}, which is no part of ${root.uid}. ` +
        'Put the same instance in both. A copy from withParams, or a loaded stage, is another instance.',
    );
  }
}

export function overridden<Target extends Stage>(stage: Target, paramMap: ParamMap | undefined): Target {
  if (paramMap === undefined) return stage;
  if (paramMap instanceof ParamMap) return paramMap.applyTo(stage);
  throw new UserError('overrides must be a ParamMap: write new ParamMap().put(stage, { … }).');
}
