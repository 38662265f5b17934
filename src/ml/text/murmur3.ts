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
