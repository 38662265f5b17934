import { STATUS_CODES } from 'node:http';
import type { FastifyError, FastifyReply } from 'fastify';
import { UserError } from '../errors/user-error.ts';

/** Throw it from a route to answer with this status. Any other `UserError` is a 400. */
export class HttpProblem extends Error {
  readonly statusCode: number;
  /** Further members of the answer, such as the field at fault. */
  readonly members: object;

  constructor(statusCode: number, detail: string, members: object = {}) {
    super(detail);
    this.statusCode = statusCode;
    this.members = members;
  }
}

const MEDIA_TYPE = 'application/problem+json';

/** The `default` response of every route in the OpenAPI document. */
export const PROBLEM_RESPONSE = {
  description: 'A problem, as in RFC 9457',
  content: {
    [MEDIA_TYPE]: {
      schema: {
        type: 'object',
        required: ['title', 'status', 'detail'],
        properties: { title: { type: 'string' }, status: { type: 'integer' }, detail: { type: 'string' } },
        additionalProperties: true,
      },
    },
  },
};

/** The answer for an error that the caller can mend. Any other error's message may hold the server's secrets. */
export function problemOf(error: unknown): HttpProblem | undefined {
  if (error instanceof HttpProblem) return error;
  if (error instanceof UserError) return new HttpProblem(400, error.message);
  const { statusCode = 500, code, message, validation } = Object(error) as Partial<FastifyError>;
  if (statusCode >= 500 || !code?.startsWith('FST_')) return undefined;
  const extra = validation?.[0]?.params.additionalProperty;
  return new HttpProblem(statusCode, extra === undefined ? message! : `${message}, but has ${JSON.stringify(extra)}`);
}

export function sendProblem(reply: FastifyReply, { statusCode: status, message, members }: HttpProblem): void {
  reply
    .code(status)
    .type(MEDIA_TYPE)
    .send({ title: STATUS_CODES[status], status, detail: message, ...members });
}
