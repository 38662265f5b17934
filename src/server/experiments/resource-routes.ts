import type { FastifyInstance } from 'fastify';
import type { ApiRecord } from '../../store/api-records.ts';
import type { Mutex } from '../../values/concurrency.ts';
import { type Collection, checkTasks, type PageQuery, type Post, postOf } from './collection.ts';
import { createSchema, DELETED, itemSchema, listSchema, type ResourceSchemas } from './schemas.ts';

interface Resource<T extends ApiRecord, Body> {
  readonly path: string;
  readonly schemas: ResourceSchemas;
  readonly collection: Collection<T>;
  create(post: Post<Body>): Promise<T>;
  remove(record: NoInfer<T>): Promise<void>;
  view(record: NoInfer<T>): object | Promise<object>;
}

interface Item {
  Params: { id: string };
}

/** Create, list, read and delete for one kind of resource. */
export function addResourceRoutes<T extends ApiRecord, Body>(
  app: FastifyInstance,
  inTurn: Mutex,
  { path, schemas, collection, create, remove, view }: Resource<T, Body>,
): void {
  app.post(path, { schema: createSchema(schemas, 201), preValidation: checkTasks }, async (request, reply) => {
    const record = await inTurn(() => create(postOf(request)));
    reply.code(201).header('location', `${path}/${record.id}`);
    return view(record);
  });
  app.get<{ Querystring: PageQuery }>(path, { schema: listSchema(schemas) }, async ({ query }) => {
    const { items, next } = await collection.page(query);
    return { items: await Promise.all(items.map(view)), next };
  });
  app.get<Item>(
    `${path}/:id`,
    { schema: itemSchema(`Reads one ${schemas.noun}`, 200, schemas.view) },
    async ({ params }) => view(await collection.get(params.id)),
  );
  app.delete<Item>(
    `${path}/:id`,
    { schema: itemSchema(`Deletes one ${schemas.noun}`, 204, DELETED) },
    async ({ params }, reply) => {
      await inTurn(async () => remove(await collection.get(params.id)));
      return reply.code(204).send();
    },
  );
}
