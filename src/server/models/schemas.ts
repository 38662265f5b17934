import type { FastifySchema } from 'fastify';

const text = { type: 'string' };
const modelId = { name: text, version: { type: 'integer' } };

function listOf(items: object): object {
  return { type: 'array', items };
}

function objectOf(properties: object, description?: string): object {
  return { type: 'object', description, properties };
}

const params = objectOf({
  name: {
    ...text,
    description: 'Such as churn@production, churn@3 or churn@latest. A name alone means production, else latest',
  },
});

export const LIST_MODELS: FastifySchema = {
  tags: ['models'],
  summary: 'The versions of every model',
  response: {
    200: objectOf(
      {
        versions: listOf(
          objectOf({ ...modelId, aliases: listOf(text), runId: text, createdAt: text, metrics: { type: 'object' } }),
        ),
      },
      'By name, newest first',
    ),
  },
};

export const DESCRIBE_MODEL: FastifySchema = {
  tags: ['models'],
  summary: 'Load a model and describe it',
  params,
  response: {
    200: objectOf(
      {
        ...modelId,
        task: { enum: ['classification', 'regression'] },
        classes: listOf(text),
        positiveLabel: text,
        threshold: objectOf({ value: { type: 'number' }, positiveLabel: text, reason: text }),
        inputs: listOf(objectOf({ name: text, type: text })),
      },
      'The version in use, and the fields that each row needs',
    ),
  },
};

export const PREDICT: FastifySchema = {
  tags: ['models'],
  summary: 'Predict for rows of joined features',
  params,
  body: { ...objectOf({ rows: listOf({ type: 'object' }) }), required: ['rows'], additionalProperties: false },
  response: {
    200: objectOf(
      {
        ...modelId,
        predictions: listOf({
          ...objectOf({ prediction: { type: 'number' }, predictedLabel: {} }),
          additionalProperties: true,
        }),
      },
      'One prediction for each row, with a probability_<class> for each class',
    ),
  },
};

const number = { type: 'number' };
const explanation = {
  score: { ...text, description: 'Which score is explained' },
  class: text,
  value: { ...number, description: 'The base plus the contributions' },
  base: number,
  contributions: { type: 'object', description: 'By input column', additionalProperties: number },
};

export const EXPLAIN: FastifySchema = {
  ...PREDICT,
  summary: "Explain the predictions for rows of joined features, by each column's contribution",
  response: {
    200: objectOf(
      {
        ...modelId,
        explanations: listOf(
          objectOf({
            ...explanation,
            classes: { type: 'object', additionalProperties: objectOf(explanation, 'One class') },
          }),
        ),
      },
      'One for each row: of the positive class, or with more than two classes of the most probable, and of each',
    ),
  },
};
