import { UserError } from '../../../errors/user-error.ts';
import type { Finding } from './find-formats.ts';
import type { ValueFormat } from './value-format.ts';

export interface OpenColumn extends Finding {
  readonly name: string;
  /** The column's format when a model was trained. */
  readonly before: ValueFormat | undefined;
}

/**
 * Whether the file's format makes the point in `1.234` a decimal mark: `usually` in a CSV, `unknown` in a CSV with
 * semicolons. A workbook stores numbers as such (`native`), so its number columns say nothing about those typed as text.
 */
export type PointIsDecimal = 'native' | 'usually' | 'unknown';

type Convention = '.' | ',' | boolean | undefined;

function conventionOf(format: ValueFormat | undefined): Convention {
  if (format?.kind === 'number') return format.decimal;
  return format?.kind === 'date' ? format.dayFirst : undefined;
}

function ambiguous({ name, seen, candidates }: OpenColumn): UserError {
  const start = `column ${JSON.stringify(name)} is ambiguous:`;
  if (candidates[0]!.kind === 'date') {
    const example = seen.find((value) => /^\s*(\d\d?)\D(?!\1\D)\d\d?\D/.test(value)) ?? seen[0];
    return new UserError(
      `${start} ${JSON.stringify(example)} may have the day or the month first. ` +
        'Set dayFirst to true or false, or declare the column as a string in schema.',
    );
  }
  const example = seen.find((value) => /[.,]/.test(value))!;
  const [mark, other] = example.includes(',') ? [',', '.'] : ['.', ','];
  return new UserError(
    `${start} the "${mark}" in ${JSON.stringify(example)} may separate thousands or start a fraction. ` +
      `Set decimal: "${other}" for thousands, or decimal: "${mark}" for a fraction.`,
  );
}

/** Picks one of a column's two formats, by the one used in training or by the file's other columns. Never by a guess. */
export function resolveFormat(column: OpenColumn, all: readonly OpenColumn[], point: PointIsDecimal): ValueFormat {
  const { candidates, before, seen } = column;
  const { kind } = candidates[0]!;
  const having = (convention: Convention): ValueFormat | undefined =>
    candidates.find((format) => conventionOf(format) === convention);
  const resolved = all.filter((other) => other.candidates.length === 1 && other.candidates[0]!.kind === kind);
  const shown = new Set(resolved.map((other) => conventionOf(other.candidates[0])).filter((it) => it !== undefined));
  const savedAnotherWay = resolved.some((other) => {
    const [now, then] = [conventionOf(other.candidates[0]), conventionOf(other.before)];
    return now !== undefined && then !== undefined && now !== then;
  });
  const hasPoint = seen.some((value) => /^[^:]*\./.test(value));
  const trained = having(conventionOf(before));
  // Fractions like 1.5 in training do not make 1,234 a thousand now.
  const isNewlyGrouped = trained?.kind === 'number' && trained.grouped && before?.kind === 'number' && !before.grouped;
  const choices = [
    !savedAnotherWay && !isNewlyGrouped && trained,
    // No country writes 03.04.2021 with the month first.
    kind === 'date' && hasPoint && having(true),
    kind === 'number' && hasPoint && point !== 'unknown' && !shown.has(',') && having('.'),
    (kind === 'date' || point !== 'native') && shown.size === 1 && having([...shown][0]),
  ];
  const choice = choices.find(Boolean);
  if (!choice) throw ambiguous(column);
  return choice;
}
