const REPORT = /^(?:\s|--[^\n]*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*(?:summarize|describe)\b/i;

/** A statement in the form that may stand in a common table expression. SUMMARIZE and DESCRIBE need a FROM for that. */
export function asSelect(statement: string): string {
  const text = statement.replace(/;\s*$/, '');
  return REPORT.test(text) ? `FROM (${text}\n)` : text;
}
