/** Decodes UTF-8 or UTF-16, with or without a byte-order mark. A byte that fits neither becomes U+FFFD. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  // Without a mark, the zero half of a first ASCII character gives UTF-16 away.
  const littleEndian = (first === 0xff && second === 0xfe) || second === 0;
  const bigEndian = (first === 0xfe && second === 0xff) || first === 0;
  if (littleEndian) return new TextDecoder('utf-16le').decode(bytes);
  return new TextDecoder(bigEndian ? 'utf-16be' : 'utf-8').decode(bytes);
}
