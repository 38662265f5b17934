import { digest } from './digest.ts';

/** Gives the next number in [0, 1). */
export type Random = () => number;

/** A stream that depends on its key alone. The generator is sfc32. */
export function seededRandom(...key: readonly unknown[]): Random {
  const hex = digest(key);
  const word = (index: number): number => Number.parseInt(hex.slice(8 * index, 8 * index + 8), 16) | 0;
  let [a, b, c, counter] = [word(0), word(1), word(2), word(3)];
  const next = (): number => {
    const result = (a + b + counter) | 0;
    counter = (counter + 1) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + result) | 0;
    return result >>> 0;
  };
  return () => ((next() >>> 11) * 2 ** 32 + next()) / 2 ** 53;
}

export function randomIndex(random: Random, count: number): number {
  return Math.floor(random() * count);
}

/** The numbers from 0 to `count` - 1, in an order that depends on the key alone. */
export function shuffled(count: number, ...key: readonly unknown[]): Int32Array {
  const random = seededRandom(...key);
  const order = new Int32Array(count);
  for (let next = 1; next < count; next++) {
    const place = randomIndex(random, next + 1);
    order[next] = order[place]!;
    order[place] = next;
  }
  return order;
}
