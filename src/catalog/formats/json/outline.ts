import { UserError } from '../../../errors/user-error.ts';

/** A whole string, or the start of one; a bare word; a line end; or any other single character. */
const TOKEN = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|[\w.+-]+|\r\n?|\n|\S/g;
const SCALAR = /^(-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?|true|false|null|NaN|-?Infinity)$/;

type Expected = 'a value' | 'a key' | '":"' | '"," or a closing bracket';

export interface Outline {
  /** The text holds one value, and not a series of them. */
  readonly isSingle: boolean;
  /** It starts with one value on each line. */
  readonly isLines: boolean;
}

function isString(token: string): boolean {
  try {
    return token[0] === '"' && typeof JSON.parse(token) === 'string';
  } catch {
    return false;
  }
}

/** Follows JSON's grammar token by token, without keeping any value. */
class Walk {
  readonly open: string[] = [];
  expected: Expected = 'a value';
  line = 1;
  values = 0;
  isLines = true;
  previous = '';

  fail(found: string): never {
    throw new UserError(`line ${this.line} is broken: JSON needs ${this.expected} here, not ${found}.`);
  }

  step(token: string): void {
    const { open, expected } = this;
    if (token[0] === '\r' || token === '\n') {
      this.line++;
      this.isLines &&= token !== '\r' && open.length === 0;
      if (open.length === 0) this.previous = '';
      return;
    }
    const { previous } = this;
    this.previous = token;
    if (open.length === 0) {
      this.values++;
      this.isLines &&= previous === '';
    }
    const closer = open.at(-1);
    if (expected === 'a value' && (token === '{' || token === '[')) {
      open.push(token === '{' ? '}' : ']');
      this.expected = token === '{' ? 'a key' : 'a value';
    } else if (expected === 'a key' && isString(token)) this.expected = '":"';
    else if (expected === '":"' && token === ':') this.expected = 'a value';
    else if (expected === '"," or a closing bracket' && token === ',')
      this.expected = closer === '}' ? 'a key' : 'a value';
    else {
      const closes = token === closer && expected !== '":"' && previous !== ',' && previous !== ':';
      if (closes) open.pop();
      else if (expected !== 'a value' || !(SCALAR.test(token) || isString(token)))
        this.fail(JSON.stringify(token.slice(0, 40)));
      this.expected = open.length === 0 ? 'a value' : '"," or a closing bracket';
    }
  }
}

/** Checks JSON and gives the line of a fault. Without `wholeText`, it stops at the second value of a series. */
export async function outline(pieces: AsyncIterable<string> | Iterable<string>, wholeText: boolean): Promise<Outline> {
  const walk = new Walk();
  let [rest, nextAttempt] = ['', 0];
  for await (const piece of pieces) {
    rest += piece;
    // A long token is scanned again only when its text has doubled, which keeps the time linear.
    if (rest.length < nextAttempt) continue;
    const text = rest;
    rest = '';
    for (const { 0: token, index } of text.matchAll(TOKEN)) {
      // The next piece may continue this token, even past a backslash.
      if (index + token.length >= text.length - 1) {
        rest = text.slice(index);
        break;
      }
      walk.step(token);
      if (walk.values > 1 && !wholeText) return { isSingle: false, isLines: walk.isLines };
    }
    nextAttempt = 2 * rest.length;
  }
  for (const [token] of rest.matchAll(TOKEN)) walk.step(token);
  if (walk.open.length > 0) walk.fail('the end of the file');
  return { isSingle: walk.values === 1, isLines: walk.isLines };
}
