import { TASK_NAMES } from '../../config/tasks.ts';
import { MODES } from '../../recipes/modes.ts';

// The JSON schemas of the routes, which check requests and make the OpenAPI document.

const text = { type: 'string' };
const time = { type: 'string', format: 'date-time' };

function strict(properties: object, required: string[]): object {
  return { type: 'object', properties, required, additionalProperties: false };
}

function answer(description: string, properties: object): object {
  return { description, type: 'object', properties, additionalProperties: true };
}

const tasks = {
  type: 'array',
  items: strict(
    {
      name: { enum: TASK_NAMES },
      parameters: { type: 'array', items: strict({ key: text, value: text }, ['key', 'value']) },
    },
    ['name'],
  ),
};
const naming = { name: { ...text, maxLength: 200 }, description: { ...text, maxLength: 2000 } };
const stored = { id: text, createdAt: time };
const asked = { mode: { enum: Object.keys(MODES) }, tags: { type: 'array', items: text }, tasks };
const version = { ...text, description: 'As cairnml publish printed it' };
const status = { enum: ['running', 'completed', 'failed', 'cancelled', 'interrupted', 'expired'] };

export interface ResourceSchemas {
  readonly noun: string;
  readonly body: object;
  readonly view: object;
}

export const RUN: ResourceSchemas = {
  noun: 'run',
  body: strict(asked, []),
  view: answer('The run', {
    ...stored,
    ...asked,
    experimentId: text,
    version,
    status,
    finishedAt: time,
    progress: {
      type: 'array',
      description: "Each step's state. Only on the run's own route",
      items: { type: 'object' },
    },
    metrics: { type: 'object', description: 'Named numbers for train, val and test' },
    model: { type: 'object', description: 'The name and version in the registry' },
    warnings: { type: 'array', items: { type: 'object' } },
    error: { type: ['object', 'null'] },
    report: { ...text, description: 'The route of the HTML report' },
  }),
};

export const ENGINE: ResourceSchemas = {
  noun: 'engine',
  body: strict({ ...naming, version }, ['version']),
  view: answer('The engine', { ...stored, ...naming, version, pipeline: text, kind: { enum: ['recipe', 'pipeline'] } }),
};

export const INSTANCE: ResourceSchemas = {
  noun: 'instance',
  body: strict({ ...naming, engineId: text, tasks }, ['engineId']),
  view: answer('The instance', { ...stored, ...naming, engineId: text, tasks }),
};

export const EXPERIMENT: ResourceSchemas = {
  noun: 'experiment',
  body: strict({ ...naming, mlInstanceId: text }, ['mlInstanceId']),
  view: answer('The experiment', {
    ...stored,
    ...naming,
    mlInstanceId: text,
    status: { enum: [...status.enum, null], description: "The newest run's, or null before the first" },
    latestRun: RUN.view,
  }),
};

export function createSchema({ noun, body, view }: ResourceSchemas, code: number): object {
  const key = { ...text, minLength: 1, maxLength: 255, description: 'A repeat with the same key makes nothing new' };
  const headers = { type: 'object', properties: { 'idempotency-key': key } };
  return { summary: `Creates one ${noun}`, headers, body, response: { [code]: view } };
}

export function listSchema({ noun, view }: ResourceSchemas): object {
  const limit = { type: 'integer', minimum: 1, maximum: 200, default: 50 };
  const cursor = { ...text, pattern: '^\\d{17}-', description: 'The "next" of the page before' };
  return {
    summary: `Lists ${noun}s, newest first`,
    querystring: strict({ limit, cursor }, []),
    response: { 200: answer('A page', { items: { type: 'array', items: view }, next: text }) },
  };
}

export function itemSchema(summary: string, code: number, view: object): object {
  return { summary, response: { [code]: view } };
}

export const DELETED = { description: 'It is deleted', type: 'null' };
export const REPORT = { description: 'The report', content: { 'text/html': { schema: text } } };
