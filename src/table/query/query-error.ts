import { messageOf, nearMatch, UserError, unknownName } from '../../errors/user-error.ts';

/** DuckDB's kinds of error that the same query on the same rows would raise again. */
const DETERMINISTIC =
  /^(Binder|Parser|Catalog|Conversion|Invalid Input|Invalid type|Out of Range|Not implemented|Constraint|Syntax|Mismatch Type) Error: /;
const UNKNOWN_COLUMN = /(?:Referenced column|does not have a column named|Column) "(.*?)"(?: not found|\n|$| does not)/;
/** DuckDB turns a PIVOT without a list of values into two statements. */
const SEVERAL_STATEMENTS = /Cannot prepare multiple statements/;
const NUMBERED_FIELD = /struct_extract with an integer key can only be used on unnamed structs/;

/** Turns DuckDB's report of a user's mistake into a `UserError`, without the generated SQL around it. */
export function explainQueryError(error: unknown, columns: readonly string[] = []): unknown {
  const message = messageOf(error).replace(/^Failed to \w+ statements?: /, '');
  if (SEVERAL_STATEMENTS.test(message)) {
    return new UserError(
      "a step must be one query whose columns are known in advance. In a PIVOT, list the values: ON label IN ('a', 'b'). " +
        'Remove any second statement.',
    );
  }
  if (error instanceof UserError || !DETERMINISTIC.test(message)) return error;
  const name = UNKNOWN_COLUMN.exec(message)?.[1];
  if (name !== undefined && columns.length > 0 && nearMatch(name, columns) !== name) {
    return unknownName('column', name, new Set(columns));
  }
  if (NUMBERED_FIELD.test(message)) {
    return new UserError(
      'a vector or struct cannot be read as in p[2]. Write p."#0" for the first item of a vector, p."#1" for the second.',
    );
  }
  const [reason = '', place] = message.replace(DETERMINISTIC, '').split(/\n+LINE \d+: /);
  const excerpt = place?.split('\n')[0]?.replace(/ cairnml_\d+/g, '${…}');
  // The list of every overload of an operator buries the cause.
  const cause = reason.replace(/\s*Candidate functions:.*/s, '').trim();
  return new UserError(excerpt && excerpt.trim() !== ')' ? `${cause}\nIn: ${excerpt.trim()}` : cause);
}
