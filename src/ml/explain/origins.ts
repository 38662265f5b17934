import { type Column, columnNames, type Schema } from '../../table/schema.ts';
import { declaredSpace } from '../core/features.ts';
import type { Stage } from '../core/stage.ts';

/** The name that a column's contribution goes under: one for all its features, or one for each. */
export type Origin = string | readonly string[];

/** The columns between two stages, and where each comes from. */
export interface Origins {
  readonly columns: ReadonlyMap<string, Column>;
  of(name: string): Origin;
}

function byName(schema: Schema): Map<string, Column> {
  return new Map(schema.map((column) => [column.name, column]));
}

/** A model's inputs come from themselves. */
export function inputOrigins(schema: Schema): Origins {
  return { columns: byName(schema), of: (name) => name };
}

function sizeOf(column: Column | undefined): number {
  return (column && declaredSpace(column)?.size) ?? 1;
}

/**
 * The origins after a stage that gives these columns. A feature that is made from several inputs keeps its own name,
 * because nothing says how to share it out.
 */
export function originsAfter(stage: Stage, before: Origins, schema: Schema): Origins {
  const columns = byName(schema);
  const known = [...new Set([...before.columns.keys(), ...columnNames(schema)])];
  const found = new Map<string, Origin>();
  function find(name: string): Origin {
    if (!stage.mayWrite(name)) return before.of(name);
    const column = columns.get(name);
    const [size, names] = [sizeOf(column), column?.meta?.vector?.names];
    const origins: string[] = [];
    for (const part of stage.partsOf(name, known)) {
      const isCopy = typeof part === 'string';
      const sources = isCopy ? [part] : part.sources.filter((source) => source !== name || before.columns.has(name));
      const from = sources.flatMap((source) => (isCopy || before.columns.has(source) ? before.of(source) : of(source)));
      const isOne = from.length > 0 && from.every((origin) => origin === from[0]);
      const count = isCopy ? sizeOf(before.columns.get(part)) : (part.size ?? size);
      for (let at = 0; at < count; at++)
        origins.push((isOne ? from[0] : isCopy ? from[at] : names?.[origins.length]) ?? name);
    }
    if (origins.length > 0 && origins.every((origin) => origin === origins[0])) return origins[0]!;
    return origins.length === size ? origins : (names ?? name);
  }
  function of(name: string): Origin {
    // A query may use its own aliases. Its name stands in meanwhile, in case two seem to name each other.
    if (!found.has(name)) found.set(name, name).set(name, find(name));
    return found.get(name)!;
  }
  return { columns, of };
}
