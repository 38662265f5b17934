import type { Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { param } from '../core/param.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { Transformer } from '../core/transformer.ts';
import { requireTokens, termCountParams, termCounts } from './tokens.ts';

function rotate(bits: number, by: number): number {
  return (bits << by) | (bits >>> (32 - by));
}

function scramble(block: number): number {
  return Math.imul(rotate(Math.imul(block, 0xcc9e2d51), 15), 0x1b873593);
}

/** The 32-bit MurmurHash3 of a text's UTF-8 bytes, as a signed integer. */
export function murmur3(text: string, seed: number): number {
  const bytes = Buffer.from(text);
  const rest = bytes.length % 4;
  const end = bytes.length - rest;
  let hash = seed;
  for (let at = 0; at < end; at += 4)
    hash = Math.imul(rotate(hash ^ scramble(bytes.readInt32LE(at)), 13), 5) + 0xe6546b64;
  if (rest > 0) hash ^= scramble(bytes.readUIntLE(end, rest));
  hash ^= bytes.length;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

const params = {
  ...termCountParams,
  numFeatures: param
    .integer('The size of the vector. A power of two spreads terms best.', { min: 1, max: 2 ** 31 - 1 })
    .default(2 ** 18),
};

const SPARK_SEED = 42;

/** Counts terms at the positions that they hash to, which are Spark's. It needs no fit. */
export class HashingTF extends Transformer<typeof params> {
  static {
    registerBuiltIn(HashingTF, 'HashingTF', params);
  }

  /** The position at which a term is counted. */
  indexOf(term: string): number {
    const { numFeatures } = this.params;
    return ((murmur3(term, SPARK_SEED) % numFeatures) + numFeatures) % numFeatures;
  }

  protected apply(table: Table, schema: Schema): Table {
    const { inputCol, outputCol, numFeatures } = this.params;
    const value = termCounts(this, requireTokens(schema, inputCol), { indexOf: (term) => this.indexOf(term) });
    return table.withColumns([{ name: outputCol, value, meta: { vector: { layout: 'sparse', size: numFeatures } } }]);
  }
}
