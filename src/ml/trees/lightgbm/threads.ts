import { databaseSettings } from '../../../table/duckdb/database.ts';

// Threads meet many times for each tree. With less work than this they wait more than they help, and on a busy machine
// the waiting makes a small fit many times slower.
const TRAINING_VALUES_PER_THREAD = 100_000;
const PREDICTED_ROWS_PER_THREAD = 128;

function withinShare(count: number): number {
  return Math.max(1, Math.min(Math.floor(count), databaseSettings().threads));
}

export function trainingThreads(valueCount: number): number {
  return withinShare(valueCount / TRAINING_VALUES_PER_THREAD);
}

export function predictionThreads(rowCount: number): number {
  return withinShare(rowCount / PREDICTED_ROWS_PER_THREAD);
}
