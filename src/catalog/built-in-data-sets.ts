import type { DataSet } from './data-set.ts';
import { postgres } from './postgres/postgres.ts';

/** By an entry's `type`. A pipeline's own `dataSets` take precedence. */
export const BUILT_IN_DATA_SETS: Readonly<Record<string, DataSet>> = { postgres };
