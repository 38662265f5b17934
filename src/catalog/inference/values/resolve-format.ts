import { UserError } from '../../../errors/user-error.ts';
import type { Finding } from './find-formats.ts';
import type { Spelling } from './value-format.ts';

export interface OpenColumn extends Finding {
  readonly name: string;
  /** The column's spelling when a model was trained. */
  readonly before: Spelling | undefined;
}

/**
 * What the format says about `1.234`. Where numbers are `native`, as in a workbook, the file's point tells nothing about
 * those that somebody typed as text.
 */
export type PointIsDecimal = 'native' | 'usually' | 'unknown';

type Convention = '.' | ',' | boolean | undefined;

function conventionOf(spelling: Spelling | undefined): Convention {
  if (spelling?.kind === 'number') return spelling.decimal;
  return spelling?.kind === 'date' ? spelling.dayFirst : undefined;
}

function ambiguous({ name, seen, spellings }: OpenColumn): UserError {
  const start = `column ${JSON.stringify(name)} is ambiguous:`;
  if (spellings[0]!.kind === 'date') {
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

/** Picks one of a column's two spellings, by what training settled or by the file's other columns. Never by a guess. */
export function settleSpelling(column: OpenColumn, all: readonly OpenColumn[], point: PointIsDecimal): Spelling {
  const { spellings, before, seen } = column;
  const { kind } = spellings[0]!;
  const having = (convention: Convention): Spelling | undefined =>
    spellings.find((spelling) => conventionOf(spelling) === convention);
  const settled = all.filter((other) => other.spellings.length === 1 && other.spellings[0]!.kind === kind);
  const shown = new Set(settled.map((other) => conventionOf(other.spellings[0])).filter((it) => it !== undefined));
  const savedAnotherWay = settled.some((other) => {
    const [now, then] = [conventionOf(other.spellings[0]), conventionOf(other.before)];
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
