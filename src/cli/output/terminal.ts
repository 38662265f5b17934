import { losslessJson } from '../../values/json.ts';

const CLEAR_LINE = '\r\x1b[2K';
const writeOut = process.stdout.write.bind(process.stdout);
const writeErr = process.stderr.write.bind(process.stderr);
let redact = (text: string): string => text;

// The user's functions run here while planning, and what they print must not mix with a command's answer.
process.stdout.write = ((chunk: string | Uint8Array, ...rest: []) =>
  writeErr(redact(Buffer.from(chunk).toString()), ...rest)) as typeof writeOut;
// A reader that has seen enough, such as `head`, is no fault.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

export const isLive = Boolean(process.stderr.isTTY) && process.env.TERM !== 'dumb';

/** From here on, the values of these secrets are kept off the terminal. */
export function hideSecrets(redactor: (text: string) => string): void {
  redact = redactor;
  process.stderr.write = process.stdout.write;
}

/** Names and values come from users' files, and must not be able to steer the terminal. */
export function printable(text: string): string {
  return redact(text).replace(
    /[^\P{Cc}\n\t]/gu,
    (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

/** Progress and errors, on stderr. */
export function note(text: string): void {
  writeErr(`${isLive ? CLEAR_LINE : ''}${printable(text)}\n`);
}

/** A line that the next note replaces. */
export function noteInPlace(text: string): void {
  writeErr(CLEAR_LINE + printable(text));
}

export function printText(text: string): void {
  writeOut(`${printable(text)}\n`);
}

export function printJson(value: unknown, indent = 2): void {
  writeOut(`${losslessJson(value, indent)}\n`);
}

/** A command's answer, on stdout. */
export function answer({ json }: { readonly json?: boolean }, value: unknown, text: string): void {
  if (json) printJson(value);
  else printText(text);
}

export async function flush(): Promise<void> {
  await Promise.all([writeOut, writeErr].map((write) => new Promise((resolve) => write('', resolve))));
}
