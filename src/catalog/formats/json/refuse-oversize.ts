import { UserError } from '../../../errors/user-error.ts';
import { beyondSize, LIMITS } from '../../limits.ts';

const [NEWLINE, QUOTE, BACKSLASH, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('\n"\\[]{}');

/** Runs before any parser sees the text, because deep nesting overflows DuckDB's stack. */
export async function refuseOversize(pieces: AsyncIterable<string>): Promise<void> {
  const state = { line: 1, depth: 0, tokenLength: 0, inString: false, isEscaped: false };
  for await (const piece of pieces) {
    let { line, depth, tokenLength, inString, isEscaped } = state;
    for (let at = 0; at < piece.length; at++, tokenLength++) {
      const code = piece.charCodeAt(at);
      if (code === NEWLINE) {
        line++;
        tokenLength = 0;
        inString = false;
      } else if (isEscaped) isEscaped = false;
      else if (code === QUOTE) {
        inString = !inString;
        tokenLength = 0;
      } else if (inString) isEscaped = code === BACKSLASH;
      else if (code === CLOSE_LIST || code === CLOSE_OBJECT) {
        depth = Math.max(depth - 1, 0);
        tokenLength = 0;
      } else if ((code === OPEN_LIST || code === OPEN_OBJECT) && ++depth > LIMITS.jsonDepth) {
        throw new UserError(`line ${line} nests deeper than the limit of ${LIMITS.jsonDepth} levels.`);
      }
    }
    if (tokenLength > LIMITS.lineBytes)
      throw beyondSize(`line ${line} has a value that`, LIMITS.lineBytes, 'Split it.');
    Object.assign(state, { line, depth, tokenLength, inString, isEscaped });
  }
}
