import { unknownName } from '../errors/unknown-name.ts';
import type { Session } from '../pipeline/session.ts';
import type { ConfigProperties } from './config-properties.ts';
import type { Mode } from './modes.ts';
import { configOf } from './recipe.ts';

/** Properties can come from outside, so they name entries of the catalog and never paths. */
export function requireEntry({ settings: { config } }: Session, name: string): string {
  if (Object.hasOwn(config.catalog, name)) return name;
  throw unknownName('catalog entry', name, Object.keys(config.catalog));
}

/** The entry that a class over the catalog will use. A mistake gives none here, and is reported when the class is called. */
export function plannedEntry(
  session: Session,
  mode: Mode,
  user: { dataSetName(config: ConfigProperties): string },
): string | undefined {
  const params = session.params.view(() => {});
  try {
    return requireEntry(session, user.dataSetName(configOf(params, mode)));
  } catch {
    return undefined;
  }
}
