/** The bytes in a size such as `2GB` or `512MiB`, or undefined for any other text. */
export function parseSize(text: string): number | undefined {
  const [, amount, unit, binary] = /^(\d+(?:\.\d+)?) ?([KMGT])(i?)B$/i.exec(text) ?? [];
  if (!unit || Number(amount) === 0) return undefined;
  return Math.ceil(Number(amount) * (binary ? 1024 : 1000) ** ('KMGT'.indexOf(unit.toUpperCase()) + 1));
}

export function sizeText(bytes: number): string {
  return bytes < 1e9 ? `${Math.ceil(bytes / 1e6)} MB` : `${(bytes / 1e9).toFixed(1)} GB`;
}
