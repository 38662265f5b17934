// Numbers, times and text for people.

/** Not toLocaleString, whose first use takes longer than the rest of a report. */
export function whole(value: number): string {
  return String(Math.round(value)).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function counted(value: number, noun: string): string {
  return `${whole(value)} ${noun}${value === 1 ? '' : 's'}`;
}

/** Rounded to significant digits, but never in its whole part. A stored NaN or Infinity arrives as its name. */
export function figure(stored: number | string | undefined, digits = 4): string {
  if (stored === undefined) return '–';
  const value = Number(stored);
  const size = Math.abs(value);
  if (!Number.isFinite(value)) return String(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e15)) return value.toExponential(2);
  return Math.round(size) >= 10 ** (digits - 1) || Number.isInteger(value) ? whole(value) : value.toPrecision(digits);
}

export function percent(share: number): string {
  return share > 0 && share < 0.0005 ? '< 0.1%' : `${Number((share * 100).toFixed(1))}%`;
}

export function duration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  if (ms < 60_000) return `${(ms / 1000).toFixed(1)} s`;
  return ms < 3_600_000 ? `${(ms / 60_000).toFixed(1)} min` : `${(ms / 3_600_000).toFixed(1)} h`;
}

export function moment(time: string | Date, zone = ' UTC'): string {
  return `${new Date(time).toISOString().slice(0, 19).replace('T', ' ')}${zone}`;
}

export function shorten(text: string, most: number): string {
  if (text.length <= most) return text;
  return `${text.slice(0, most - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}

export function valueText(value: unknown): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** The bytes in a size such as `2GB` or `512MiB`, or undefined for any other text. */
export function parseSize(text: string): number | undefined {
  const [, amount, unit, binary] = /^(\d+(?:\.\d+)?) ?([KMGT])(i?)B$/i.exec(text) ?? [];
  if (!unit || Number(amount) === 0) return undefined;
  return Math.ceil(Number(amount) * (binary ? 1024 : 1000) ** ('KMGT'.indexOf(unit.toUpperCase()) + 1));
}

export function sizeText(bytes: number): string {
  return bytes < 1e9 ? `${Math.ceil(bytes / 1e6)} MB` : `${(bytes / 1e9).toFixed(1)} GB`;
}
