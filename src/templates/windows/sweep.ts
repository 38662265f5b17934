import { isInKeyOrder } from '../../nodes/tables/repeated-keys.ts';
import { materialized } from '../../table/computed.ts';
import type { Chunk } from '../../table/duckdb/chunk.ts';
import { streamChunks } from '../../table/duckdb/execute.ts';
import { CHUNK_ROWS } from '../../table/duckdb/memory-table.ts';
import { NumberColumns } from '../../table/number-columns.ts';
import { nameList, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { denseItem } from '../../table/vector.ts';
import { type Aggregate, type Events, SlidingWindow } from './sliding-window.ts';

// DuckDB sorts the moments and the events by key and time, and one pass over both fills in every window.

export interface Sweep {
  readonly keys: readonly string[];
  /** The names of the events' value columns. */
  readonly values: readonly string[];
  readonly aggregates: readonly Aggregate[];
  /** In microseconds, and Infinity for all history. */
  readonly lengths: readonly number[];
  /** For each window in turn, a name for each of the results of a `SlidingWindow`. */
  readonly results: readonly string[];
}

/** Reads sorted events one key at a time, so that memory holds no more than the busiest key's. */
class EventReader {
  readonly #chunks: AsyncGenerator<Chunk>;
  /** The key's number, the time and the values. */
  readonly #chunk: Float64Array[];
  #kept: Float64Array[];
  #row = 0;
  #rowCount = 0;

  constructor(events: Table, valueCount: number) {
    this.#chunks = streamChunks(events.relation);
    this.#chunk = Array.from({ length: 2 + valueCount }, () => new Float64Array(CHUNK_ROWS));
    this.#kept = this.#chunk.slice(1).map(() => new Float64Array(CHUNK_ROWS));
  }

  async #readChunk(): Promise<boolean> {
    const { value: chunk } = await this.#chunks.next();
    if (!chunk) return false;
    for (const [index, column] of this.#chunk.entries()) chunk.copyNumbers(index, column, 0);
    [this.#row, this.#rowCount] = [0, chunk.rowCount];
    return true;
  }

  #grow(): void {
    this.#kept = this.#kept.map((column) => {
      const longer = new Float64Array(2 * column.length);
      longer.set(column);
      return longer;
    });
  }

  /** The events of the next key, which last until the next call. */
  async read(key: number): Promise<Events> {
    const keys = this.#chunk[0]!;
    let count = 0;
    while ((this.#row < this.#rowCount || (await this.#readChunk())) && keys[this.#row] === key) {
      const from = this.#row;
      while (this.#row < this.#rowCount && keys[this.#row] === key) this.#row++;
      if (count + this.#row - from > this.#kept[0]!.length) this.#grow();
      for (const [index, column] of this.#kept.entries())
        column.set(this.#chunk[index + 1]!.subarray(from, this.#row), count);
      count += this.#row - from;
    }
    return { count, times: this.#kept[0]!, values: this.#kept.slice(1) };
  }

  async close(): Promise<void> {
    await this.#chunks.return(undefined);
  }
}

/** `moments` has each row's time, and `keyStarts` the position of each key's first row, in order. */
async function slide(
  { aggregates, lengths, results }: Sweep,
  moments: Table,
  keyStarts: readonly number[],
  reader: EventReader,
): Promise<NumberColumns> {
  const stored = new NumberColumns(results.length);
  const width = results.length / lengths.length;
  const windows = lengths.map(
    (length, index) => new SlidingWindow(length, aggregates, stored.columns.slice(index * width, (index + 1) * width)),
  );
  const times = new Float64Array(2 * CHUNK_ROWS);
  let [position, key] = [0, 0];
  let events: Events | undefined;
  for await (const chunk of streamChunks(moments.relation)) {
    // A chunk may reach into the next block of the results.
    chunk.copyNumbers(0, times, position % CHUNK_ROWS);
    for (const end = position + chunk.rowCount; position < end; ) {
      if (position === keyStarts[key]) {
        events = await reader.read(keyStarts[key++]!);
        for (const window of windows) window.beginKey();
      }
      const from = position % CHUNK_ROWS;
      const rows = Math.min(end - position, (keyStarts[key] ?? end) - position, CHUNK_ROWS - from);
      for (const window of windows) window.fill(events!, times, from, from + rows);
      position += rows;
      if (position % CHUNK_ROWS > 0) continue;
      stored.saveBlock();
      times.copyWithin(0, CHUNK_ROWS);
    }
  }
  stored.saveBlock();
  return stored;
}

/**
 * Gives the distinct `moments` in the order of their keys and times, each with its windows' results. Both tables have the
 * keys and `#at`, the time in microseconds.
 */
export async function sweep(settings: Sweep, moments: Table, events: Table): Promise<Table> {
  const keys = nameList(settings.keys);
  const isSorted = await isInKeyOrder(moments, [...settings.keys, '#at']);
  const sorted = await materialized(
    isSorted ? moments : Table.fromSql(sql`SELECT DISTINCT * FROM ${moments} ORDER BY ${keys}, "#at" NULLS LAST`),
    { isNumbered: true },
  );
  // A key goes by the position of its first moment, because numbers sort and cross into JavaScript faster than texts.
  const numbered = await materialized(
    Table.fromSql(sql`
      SELECT ${keys}, min("#row") AS "#key" FROM ${sorted} GROUP BY ALL ORDER BY "#key"`),
  );
  const keyStarts: number[] = [];
  for await (const chunk of streamChunks(numbered.select(sql`"#key"::DOUBLE`).relation))
    keyStarts.push(...chunk.numbers(0));

  // By the values too, so that the order of the events of one time does not depend on the threads.
  const order = ['#key', '#at', ...settings.values].map(sql.id);
  const ordered = sql`
    SELECT ${sql.join(order.map((column) => sql`${column}::DOUBLE`))}
    FROM (SELECT ${sql.join(order)} FROM ${events} JOIN ${numbered} USING (${keys}) WHERE "#at" IS NOT NULL ORDER BY ALL)`;
  const reader = new EventReader(Table.fromSql(ordered), settings.values.length);
  try {
    const stored = await slide(settings, sorted.select(sql`"#at"::DOUBLE`), keyStarts, reader);
    const results = settings.results.map((name, index) => sql`${denseItem(sql`"#results"`, index)} AS ${sql.id(name)}`);
    return Table.fromSql(sql`
      SELECT * EXCLUDE ("#row", "#results"), ${sql.join(results)}
      FROM (SELECT *, ${stored.at(sql`"#row"`)} AS "#results" FROM ${sorted})`);
  } finally {
    await reader.close();
  }
}
