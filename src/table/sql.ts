import { UserError } from '../errors/user-error.ts';
import { literal, quoteName } from './literal.ts';
import type { Relation, SqlPart } from './relation.ts';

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
      return [{ kind: 'code', text }, ...partsOf(values[index], text)];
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
