import { UserError } from '../../errors/user-error.ts';
import { requireColumn, type Schema } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { param } from '../core/param.ts';

export const tokenizerParams = {
  inputCol: param.column('input', 'The text.'),
  outputCol: param.column('output', 'The list of tokens.'),
};

export const tokensCol = param.column('input', 'The list of tokens.');

export function requireText(schema: Schema, name: string): Sql {
  const { type, sqlType } = requireColumn(schema, name);
  if (type === 'string') return sql`${sql.id(name)}::VARCHAR`;
  throw new UserError(`"${name}" must hold text, but is ${sqlType}. Cast it to VARCHAR.`);
}

export function requireTokens(schema: Schema, name: string): Sql {
  const { sqlType } = requireColumn(schema, name);
  if (/^VARCHAR\[\d*\]$/.test(sqlType)) return sql`${sql.id(name)}::VARCHAR[]`;
  throw new UserError(`"${name}" must hold lists of texts, but is ${sqlType}. Split a text with Tokenizer first.`);
}
