import { UserError } from '../errors/user-error.ts';
import { literal, quoteName, typedOut } from './literal.ts';
import type { Relation, SqlPart } from './query/relation.ts';

/** A piece of SQL: a whole query or an expression. Made by the {@link sql} tag. */
export class Sql {
  /** @internal */
  readonly parts: readonly SqlPart[];

  /** @internal */
  constructor(parts: readonly SqlPart[]) {
    this.parts = parts;
  }
}

/** Lets the tag know a table without importing `Table`, which is built on it. */
export abstract class Queryable {
  /** @internal */
  readonly relation: Relation;

  /** @internal */
  constructor(relation: Relation) {
    this.relation = relation;
  }
}

const QUOTES_AND_COMMENTS = /'[^']*(?:'|$)|"[^"]*(?:"|$)|--[^\n]*|\/\*.*?(?:\*\/|$)|(\$\w*\$).*?(?:\1|$)/gs;
const TAKES_BARE_TEXT = /\b(date|time|timestamp|timestamptz|interval)\s*$/i;
const HOLE = '\0';
const checkedTemplates = new WeakSet<TemplateStringsArray>();

/** Inside quotes, a value's own quotes would end the text, and its content would become code. */
function refuseQuotedHoles(strings: TemplateStringsArray): void {
  if (checkedTemplates.has(strings)) return;
  for (const [span] of strings.raw.join(HOLE).matchAll(QUOTES_AND_COMMENTS)) {
    if (!span.includes(HOLE)) continue;
    throw new UserError(
      `a \${…} stands inside quotes or a comment in SQL: ${span.replaceAll(HOLE, '${…}')}\n` +
        'Leave out the quotes, because values are quoted for you. For a column name, use ${sql.id(name)}.',
    );
  }
  checkedTemplates.add(strings);
}

function partsOf(value: unknown, before: string): readonly SqlPart[] {
  if (value instanceof Sql) return value.parts;
  if (value instanceof Queryable) return [{ kind: 'table', relation: value.relation }];
  if (Array.isArray(value) && /\bin\s*\(?\s*$/i.test(before)) {
    const items = value.length > 0 ? value.map(literal).join(', ') : 'SELECT NULL WHERE false';
    return [{ kind: 'quoted', text: /\(\s*$/.test(before) ? items : ` (${items})` }];
  }
  // Brackets keep a value from joining its neighbours (`a-${-1}`) and from being taken for a file's name.
  const bare = typeof value === 'string' && TAKES_BARE_TEXT.test(before);
  return [{ kind: 'quoted', text: bare ? ` ${literal(value)}` : ` (${literal(value)})` }];
}

// Texts that leave a hole standing alone on one side of a comparison. Other holes are \0 here.
const ENDS_IN_COMPARISON =
  /([=<>]|\b(when|between(\s+\S+\s+and)?|distinct\s+from|in|(in|any|all|list_contains)\s*\([\s\d\0.,-]*|(nullif|list_contains)\s*\([^(),]+,))\s*$/i;
const STARTS_WITH_COMPARISON = /^\s*([=<>]|!=|(not\s+)?(between|in)\b|is\b)/i;
const [ENDS_IN_OPERATOR, STARTS_WITH_OPERATOR] = [/[-+*/%^]\s*$/, /^\s*([+*/%^]|-(?!-)|::)/];

function isCompared(before: string, after: string): boolean {
  if (ENDS_IN_OPERATOR.test(before) || STARTS_WITH_OPERATOR.test(after)) return false;
  return STARTS_WITH_COMPARISON.test(after) || ENDS_IN_COMPARISON.test(before);
}

/**
 * DuckDB compares a 32-bit column with a typed-out 0.7 in 32 bits, but with a DOUBLE in 64, where its 0.7 is less. So
 * numbers that are compared also get the typed-out form, for queries that have such columns.
 */
function withTypedOut(parts: readonly SqlPart[], code: readonly string[], hole: number): readonly SqlPart[] {
  const isNumbers = parts.every(
    (part) => 'text' in part && (part.kind === 'code' ? /^[\s,]*$/ : /^([\s\d.,e+\-()[\]]|NULL)*$/).test(part.text),
  );
  if (!isNumbers || !isCompared(code.slice(0, hole + 1).join(HOLE), code[hole + 1]!)) return parts;
  return parts.map((part) => (part.kind === 'quoted' ? { ...part, besideFloats: typedOut(part.text) } : part));
}

/**
 * Writes DuckDB SQL. An interpolated value is always a value, a table is a table, and another `sql` piece is spliced in.
 *
 * @example sql`select ${sql.id(key)}, sum(total) spend from ${orders} where day >= ${params.since} group by 1`
 */
export function sql(strings: TemplateStringsArray, ...values: readonly unknown[]): Sql {
  if (!Array.isArray(strings?.raw)) throw new UserError('sql is a tag: write sql`select …`, not sql("select …").');
  refuseQuotedHoles(strings);
  // Raw, so that the backslashes of a regular expression reach DuckDB.
  const code = strings.raw.map((text) => text.replace(/\\(`|\$\{)/g, '$1'));
  return new Sql(
    code.flatMap((text, index): SqlPart[] => {
      const isLast = index === values.length;
      // A comment on the last line must not swallow what this piece is spliced into.
      if (isLast) return [{ kind: 'code', text: text.includes('--') ? `${text}\n` : text }];
      return [{ kind: 'code', text }, ...withTypedOut(partsOf(values[index], text), code, index)];
    }),
  );
}

/** A column's name, quoted. */
sql.id = (name: string): Sql => new Sql([{ kind: 'quoted', text: quoteName(name) }]);

/** Pieces or values with a separator between them, a comma by default. */
sql.join = (items: readonly unknown[], separator: Sql = sql`, `): Sql =>
  new Sql(items.flatMap((item, index) => [...(index > 0 ? separator.parts : []), ...partsOf(item, '')]));

/** Text that is trusted as SQL. Never give it data. */
export function rawSql(text: string): Sql {
  return new Sql([{ kind: 'code', text }]);
}

/** `"a", "b"` */
export function nameList(names: readonly string[]): Sql {
  return sql.join(names.map(sql.id));
}
