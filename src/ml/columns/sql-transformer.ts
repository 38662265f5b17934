import { UserError } from '../../errors/user-error.ts';
import { foldName } from '../../table/schema.ts';
import { rawSql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { param } from '../core/param.ts';
import { registerBuiltIn } from '../core/registry.ts';
import type { FeaturePart } from '../core/stage.ts';
import { Transformer } from '../core/transformer.ts';

const params = {
  statement: param.string(
    'A DuckDB query in which `__THIS__` is the input table. It is code: never build it from data.',
  ),
};

const THIS = '__THIS__';
const TOKENS = /'[^']*'|(?:"[^"]*")+|--[^\n]*|\/\*.*?\*\/|[\p{L}\p{N}_]+|./gsu;

function tokensOf(statement: string): string[] {
  return statement.match(TOKENS) ?? [];
}

function unquoted(token: string): string {
  return token.startsWith('"') ? token.slice(1, -1).replaceAll('""', '"') : token;
}

/** The tokens that may do something. A column that a lone SELECT only passes on is left out. */
function activeTokens(statement: string): string[] {
  const tokens = tokensOf(statement).filter((token) => !/^(\s|--|\/\*)/.test(token));
  const words = tokens.map(foldName);
  if (words[0] !== 'select' || words.lastIndexOf('select') > 0) return tokens;
  let [depth, isInList] = [0, true];
  return tokens.filter((token, at) => {
    depth += Number('([{'.includes(token)) - Number(')]}'.includes(token));
    const isItem = ['select', ','].includes(words[at - 1]!) && [',', 'from'].includes(words[at + 1]!);
    isInList &&= !(depth === 0 && words[at] === 'from');
    return !(isInList && depth === 0 && isItem);
  });
}

/** The names in the expression that ends before this position, or nothing if that is the inside of a cast. */
function namesBefore(words: readonly string[], end: number): string[] | undefined {
  let [start, depth] = [end, 0];
  for (; start > 0; start--) {
    const word = words[start - 1]!;
    depth += Number(')]}'.includes(word)) - Number('([{'.includes(word));
    if (depth < 0 || (depth === 0 && [',', 'select'].includes(word))) break;
  }
  if (depth < 0 && ['cast', 'try_cast'].includes(words[start - 2]!)) return undefined;
  return words.slice(start, end).flatMap((word, at) => (words[start + at + 1] === '(' ? [] : unquoted(word)));
}

/** Runs a query, such as `SELECT *, a / b AS ratio FROM __THIS__`. */
export class SQLTransformer extends Transformer<typeof params> {
  static {
    registerBuiltIn(SQLTransformer, 'SQLTransformer', params);
  }

  #words: ReadonlySet<string> | undefined;

  protected override checkParams(): void {
    const tokens = tokensOf(this.params.statement.trim());
    if (!tokens.includes(THIS))
      throw new UserError(`the statement must read the input table, as in SELECT * FROM ${THIS}.`);
    if (tokens.slice(0, -1).includes(';'))
      throw new UserError('the statement must be one query. Remove the semicolon.');
  }

  #names(column: string): boolean {
    this.#words ??= new Set(activeTokens(this.params.statement).map((token) => foldName(unquoted(token))));
    return this.#words.has(foldName(column));
  }

  /** A column that the statement writes may come from any other that it names. */
  override sourcesOf(column: string, known: readonly string[]): string[] {
    return this.#names(column) && this.mayWrite(column)
      ? [column, ...known.filter((name) => this.#names(name))]
      : [column];
  }

  /** @internal In a lone SELECT, a column comes from those that its own expression names. */
  override partsOf(column: string, known: readonly string[]): FeaturePart[] {
    const words = activeTokens(this.params.statement).map(foldName);
    const [names] = words.flatMap((word, at) => {
      const own = word === 'as' && unquoted(words[at + 1] ?? '') === foldName(column) && namesBefore(words, at);
      return own ? [own] : [];
    });
    if (!names) return [column];
    const isLone = words.indexOf('select') === words.lastIndexOf('select');
    return [{ sources: isLone ? known.filter((name) => names.includes(foldName(name))) : [] }];
  }

  /** @internal A name next to an operator is only read. */
  override mayWrite(column: string): boolean {
    return activeTokens(this.params.statement).some(
      (token, at, tokens) =>
        foldName(unquoted(token)) === foldName(column) &&
        !/^[-+*/<>=|(]$/.test(tokens[at - 1] ?? '') &&
        !/^[-+*/<>=|.[]$/.test(tokens[at + 1] ?? ''),
    );
  }

  /** @internal */
  override worksRowByRow(): boolean {
    return false;
  }

  protected apply(table: Table): Table {
    const pieces = [''];
    // The line break ends a comment on the last line.
    for (const token of tokensOf(`${this.params.statement.replace(/;\s*$/, '')}\n`)) {
      if (token === THIS) pieces.push('');
      else pieces[pieces.length - 1] += token;
    }
    return Table.fromSql(sql.join(pieces.map(rawSql), sql`${table}`));
  }
}
