import { randomUUID } from 'node:crypto';
import type { FastifyRequest } from 'fastify';
import { parseTasks } from '../../config/tasks.ts';
import type { ApiRecord } from '../../store/api-records.ts';
import type { Records } from '../../store/record.ts';
import type { Store } from '../../store/store.ts';
import { digest } from '../../values/digest.ts';
import { HttpProblem } from '../problem.ts';

export interface Post<Body = unknown> {
  readonly body: Body;
  readonly idempotencyKey?: string;
}

export interface PageQuery {
  readonly limit: number;
  readonly cursor?: string;
}

export interface Page<T> {
  readonly items: T[];
  /** The cursor of the next page, unless this is the last. */
  readonly next?: string;
}

/** A place in the order that stays valid when records come and go. */
function cursorOf({ createdAt, id }: ApiRecord): string {
  return `${createdAt.replace(/\D/g, '')}-${id}`;
}

/** The stored resources of one kind. */
export class Collection<T extends ApiRecord> {
  readonly #records: Records<T>;
  readonly #noun: string;
  readonly #scope: string;

  /** An idempotency key is unique within `scope`. */
  constructor(store: Store, path: string, noun: string, scope = '') {
    this.#records = store.records(`api/${path}`);
    this.#noun = noun;
    this.#scope = scope;
  }

  /** `status` is 404 for an id in the path, and 422 for one in a body. */
  async get(id: string, status = 404): Promise<T> {
    const record = /^[a-z]+-[\da-f]{24}$/.test(id) ? await this.#records.get(id) : undefined;
    if (record) return record;
    throw new HttpProblem(status, `there is no ${this.#noun} ${JSON.stringify(id)}.`);
  }

  /** Newest first. */
  async all(): Promise<T[]> {
    return (await this.#records.all()).sort((a, b) => (cursorOf(a) < cursorOf(b) ? 1 : -1));
  }

  async page({ limit, cursor }: PageQuery): Promise<Page<T>> {
    const rest = (await this.all()).filter((record) => cursor === undefined || cursorOf(record) < cursor);
    return { items: rest.slice(0, limit), next: rest.length > limit ? cursorOf(rest[limit - 1]!) : undefined };
  }

  /**
   * Gives the record that this key made before, or else calls `make`, which must `save` one. The id follows from the
   * key, so that the store's atomic create settles a race between two servers.
   */
  async create(
    { body, idempotencyKey = randomUUID() }: Post,
    make: (save: (fields: Omit<T, keyof ApiRecord>) => Promise<unknown>, id: string) => Promise<unknown>,
  ): Promise<T> {
    const id = `${this.#noun.toLowerCase()}-${digest([this.#scope, idempotencyKey]).slice(0, 24)}`;
    const request = digest(body);
    const save = (fields: object): Promise<boolean> =>
      this.#records.create(id, { id, createdAt: new Date().toISOString(), request, ...fields } as T);
    if (!(await this.#records.get(id))) await make(save, id);
    const record = await this.get(id);
    if (record.request === request) return record;
    throw new HttpProblem(422, `this Idempotency-Key made ${id} from another body. Use a new key for a new request.`);
  }

  remove(id: string): Promise<void> {
    return this.#records.remove(id);
  }
}

export function postOf<Body>({ body, headers }: FastifyRequest): Post<Body> {
  return { body: body as Body, idempotencyKey: headers['idempotency-key'] as string | undefined };
}

/** Before the schema's check, which would turn null or a number into a text without a word. */
export async function checkTasks({ body }: FastifyRequest): Promise<void> {
  const { tasks } = Object(body);
  if (tasks !== undefined) parseTasks(tasks, 'tasks');
}
