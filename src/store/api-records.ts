import type { TaskProperties } from '../config/tasks.ts';

// What the experiments API keeps, below `api/`. A run's progress and result are in its ordinary records.

export interface ApiRecord {
  readonly id: string;
  readonly createdAt: string;
  /** A hash of the request that made it. It tells a retry from a different request with the same idempotency key. */
  readonly request: string;
}

interface Named extends ApiRecord {
  readonly name?: string;
  readonly description?: string;
}

export interface ApiEngine extends Named {
  /** The version of the publication that it runs. */
  readonly version: string;
  readonly pipeline: string;
  readonly kind: 'recipe' | 'pipeline';
}

export interface ApiInstance extends Named {
  readonly engineId: string;
  readonly tasks: TaskProperties;
}

export interface ApiExperiment extends Named {
  readonly mlInstanceId: string;
}

/** Its id is the run's. */
export interface ApiRun extends ApiRecord {
  readonly experimentId: string;
  readonly version: string;
  readonly mode?: string;
  readonly tags: readonly string[];
  readonly tasks: TaskProperties;
}
