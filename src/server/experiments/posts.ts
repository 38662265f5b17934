import type { FastifyRequest } from 'fastify';
import { parseTasks } from '../../config/tasks.ts';
import type { Post } from './collection.ts';

export function postOf<Body>({ body, headers }: FastifyRequest): Post<Body> {
  return { body: body as Body, idempotencyKey: headers['idempotency-key'] as string | undefined };
}

/** Before the schema's check, which would turn null or a number into a text without a word. */
export async function checkTasks({ body }: FastifyRequest): Promise<void> {
  const { tasks } = Object(body);
  if (tasks !== undefined) parseTasks(tasks, 'tasks');
}
