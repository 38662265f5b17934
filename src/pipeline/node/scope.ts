import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { CatalogEntry } from '../../catalog/index.ts';
import { keyedDigest } from '../../config/secret-key.ts';
import { hasSealedSecrets } from '../../config/typed-secrets.ts';
import { contentOf, type SavedCheckpoint, type With } from '../../store/checkpoints.ts';
import { openParts } from '../../store/tables.ts';
import { watchUnrepeatable } from '../../table/duckdb/execute.ts';
import { fingerprintOf } from '../../table/query/compile.ts';
import { placeholder, seal } from '../../table/query/stand-ins.ts';
import type { Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { digest } from '../../values/digest.ts';
import type { Params, StageContext } from '../definition.ts';
import { digestInOrder } from '../params.ts';
import type { Session } from '../session.ts';
import { catalogEntry, openSource } from '../sources.ts';
import type { NodeHead, TableRef } from './node-head.ts';
import type { NodeId } from './node-id.ts';

/** Stops a node's check at the point where it needs rows. What follows is checked in its activity. */
export class NeedsRows extends Error {}

/** What is known of another node's result. Before it has run, that is at most its columns. */
export interface Upstream {
  readonly identity: string;
  readonly schemas?: Readonly<Record<string, Schema>>;
  readonly metadata?: unknown;
  /** One, or one for each part. */
  readonly checkpoints?: readonly SavedCheckpoint[];
}

export function finished(checkpoints: readonly SavedCheckpoint[]): Upstream {
  const [first] = checkpoints;
  const schemas = Object.entries(first?.tables ?? {}).map(([name, { schema }]) => [name, schema]);
  return {
    identity: digest(checkpoints.map(contentOf)),
    schemas: Object.fromEntries(schemas),
    metadata: first?.metadata,
    checkpoints,
  };
}

/** Something that code may look at beside its inputs, such as `['params', 'a', 'b']` or `['runDate']`. */
export type Read = readonly string[];

export interface ScopeOptions<Own extends NodeHead> {
  readonly session: Session;
  readonly node: Own;
  readonly part?: number;
  readonly upstream: ReadonlyMap<string, Upstream>;
  /** While planning, tables have no rows. */
  readonly isPlanning: boolean;
}

/** A node's view of its run. It notes what the node looks at, which is what its checkpoint's key must cover. */
export class Scope<Own extends NodeHead = NodeHead> {
  readonly session: Session;
  readonly node: Own;
  readonly part: number | undefined;
  readonly params: Params;
  /** Whether the result depends on code that the key parts do not show. */
  isOpaque = false;
  /** Whether the result may differ next time, and so is reused within this run only. */
  isUnrepeatable = false;
  /** Why, for people. */
  unrepeatableCause: string | undefined;
  /** Whether the planner had to stop, even if the user's function caught that. */
  isDeferred = false;
  /** The run's output folder, or one that stands in for it on a worker that does not share it. */
  outputDir: string;
  readonly #upstream: ReadonlyMap<string, Upstream>;
  readonly #isPlanning: boolean;
  readonly #reads = new Map<string, Read>();
  #isPrepared = false;
  #hasSealedEntry = false;

  constructor({ session, node, part, upstream, isPlanning }: ScopeOptions<Own>) {
    this.#upstream = upstream;
    const tuned = node.paramsFrom && this.metadataIfKnown(node.paramsFrom);
    const own = node.narrow && part !== undefined ? node.narrow(session, part) : session;
    this.session = tuned ? { ...own, params: own.params.with(tuned.params) } : own;
    this.outputDir = session.settings.outputDir;
    this.node = node;
    this.part = part;
    this.#isPlanning = isPlanning;
    const isUsersOwn = node.step.functions.length > 0;
    if (node.step.cache === false) this.markUnrepeatable(isUsersOwn ? 'it has cache: false' : 'it is never cached');
    this.params = this.session.params.view((path) => this.note(['params', ...path]));
  }

  note(read: Read): void {
    this.#reads.set(JSON.stringify(read), read);
  }

  markUnrepeatable(cause: string): void {
    this.isUnrepeatable = true;
    this.unrepeatableCause ??= cause;
  }

  /** Notices the unrepeatable queries that no key part shows, as those of an ML stage or of code that reads rows. */
  watchQueries<T>(work: () => Promise<T>): Promise<T> {
    return watchUnrepeatable((cause) => {
      this.isOpaque = true;
      this.markUnrepeatable(`its SQL ${cause}`);
    }, work);
  }

  get reads(): Read[] {
    return [...this.#reads.keys()].sort().map((key) => this.#reads.get(key)!);
  }

  /** What a read gives in this run. */
  valueOf([kind, ...path]: Read): unknown {
    if (kind === 'params') return this.session.params.get(path);
    if (kind === 'node') return this.#upstream.get(path[0]!)?.identity;
    if (kind === 'part') return this.part;
    if (kind === 'code') return this.session.settings.codeHashes[path[0]!];
    return kind === 'runDate' ? this.session.settings.request.runDate : this.node.dataType;
  }

  digestOf(read: Read): string {
    const plain = digestInOrder(this.valueOf(read));
    return this.#isSecret(read) ? keyedDigest(plain) : plain;
  }

  #isSecret([kind, ...path]: Read): boolean {
    return kind === 'params' && this.session.params.mayHoldSecret(path);
  }

  /** A digest of what the node made of its reads, such as its SQL, which may hold any secret among them. */
  digestOfWork(keyParts: unknown): string {
    const hasSeenSecret = this.#hasSealedEntry || this.reads.some((read) => this.#isSecret(read));
    return hasSeenSecret ? keyedDigest(digest(keyParts)) : digest(keyParts);
  }

  /** The identities of the declared inputs, by name. */
  get inputs(): [name: string, identity: string | undefined][] {
    const { needs, sources = [] } = this.node;
    return [
      ...needs.map((id): [string, string | undefined] => [id, this.#upstream.get(id)?.identity]),
      ...sources.map((name): [string, string | undefined] => [name, this.session.sources[name]?.identity]),
    ];
  }

  /** From here on, rows are read by the node's own work, which its key parts describe. */
  markPrepared(): void {
    this.#isPrepared = true;
  }

  #defer(): never {
    this.isDeferred = true;
    throw new NeedsRows();
  }

  /** Says that what comes next is code that looks at rows. */
  needRows(): void {
    this.isOpaque = true;
    if (this.#isPlanning) this.#defer();
  }

  /** The context for a user's function. Its properties are getters, so that reading one is noticed. */
  context<Extra extends object>(extra?: Extra): StageContext & Extra {
    const context = Object.defineProperties({}, Object.getOwnPropertyDescriptors(extra ?? {}));
    const define = (name: string, get: () => unknown): unknown =>
      Object.defineProperty(context, name, { enumerable: true, get });
    const noted = (name: string): unknown => {
      this.note([name]);
      return this.valueOf([name]);
    };
    define('params', () => this.params);
    define('runDate', () => new Date(noted('runDate') as string));
    if (this.node.dataType) define('dataType', () => noted('dataType'));
    return context as StageContext & Extra;
  }

  /** A layer's folder. Code that asks for it may write there, and such files cannot be reused. */
  outputPath(layer: string): string {
    this.markUnrepeatable('it asks for outputPath');
    this.needRows();
    const path = join(this.outputDir, layer);
    mkdirSync(path, { recursive: true });
    return path;
  }

  entry(name: string): CatalogEntry {
    this.#hasSealedEntry ||= hasSealedSecrets(this.session.settings.config.catalog[name]);
    return catalogEntry(this.session, name, this.params);
  }

  /** Whether this run has that node's result. */
  has(nodeId: string): boolean {
    this.note(['node', nodeId]);
    return this.#upstream.has(nodeId);
  }

  isFinished(nodeId: string): boolean {
    return this.#upstream.get(nodeId)?.checkpoints !== undefined;
  }

  identityOf(nodeId: string): string | undefined {
    return this.#upstream.get(nodeId)?.identity;
  }

  schemaIfKnown(ref: TableRef): Schema | undefined {
    if ('source' in ref) return this.session.sources[ref.source]?.reading.schema;
    return this.#upstream.get(ref.node)?.schemas?.[ref.table];
  }

  metadataIfKnown<Metadata>(id: NodeId<Metadata>): Metadata | undefined {
    return this.#upstream.get(id)?.metadata as Metadata | undefined;
  }

  metadata<Metadata>(id: NodeId<Metadata>): Metadata {
    return this.metadataIfKnown(id) ?? this.#defer();
  }

  /** A finished node's checkpoint, or one for each of its parts. */
  checkpoints<Metadata>(id: NodeId<Metadata>): readonly With<Metadata>[] {
    return (this.#upstream.get(id)?.checkpoints as With<Metadata>[] | undefined) ?? this.#defer();
  }

  /** A table with these columns and no rows, on which to check a function that will later get real ones. */
  emptyTable(schema: Schema): Table {
    return placeholder(schema, 'rehearsal', () => {
      this.isOpaque = true;
      throw new NeedsRows();
    });
  }

  async table(ref: TableRef): Promise<Table> {
    const schema = this.schemaIfKnown(ref) ?? this.#defer();
    const { store, sources } = this.session;
    const identity = 'source' in ref ? sources[ref.source]!.identity : `${this.identityOf(ref.node)} ${ref.table}`;
    if (this.#isPlanning) return placeholder(schema, identity, () => this.needRows());
    const table =
      'source' in ref
        ? await openSource(this.session, ref.source)
        : await openParts(
            store,
            this.checkpoints(ref.node).flatMap(({ tables }) => tables?.[ref.table] ?? []),
          );
    return seal(table, identity, () => {
      this.isOpaque ||= !this.#isPrepared;
    });
  }

  /** Checks a table's query, and gives its digest for a key. */
  async fingerprint(table: Table): Promise<string> {
    await table.schema();
    const { digest, opaque, cause } = await fingerprintOf(table.relation);
    this.isOpaque ||= opaque;
    if (cause) this.markUnrepeatable(`its SQL ${cause}`);
    return digest;
  }
}
