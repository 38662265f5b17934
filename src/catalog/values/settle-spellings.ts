import { UserError } from '../../errors/user-error.ts';
import type { Finding } from './find-spellings.ts';
import type { Spelling } from './spelling.ts';

export interface OpenColumn extends Finding {
  readonly name: string;
  /** The column's spelling when a model was trained. */
  readonly before: Spelling | undefined;
}

/** Whether the format itself says that `1.234` is a fraction. */
export type PointIsDecimal = 'always' | 'usually' | 'unknown';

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
  const choices = [
    kind === 'number' && hasPoint && point === 'always' && having('.'),
    !savedAnotherWay && having(conventionOf(before)),
    // No country writes 03.04.2021 with the month first.
    kind === 'date' && hasPoint && having(true),
    kind === 'number' && hasPoint && point === 'usually' && (shown.size === 0 || shown.has('.')) && having('.'),
    shown.size === 1 && having([...shown][0]),
  ];
  const choice = choices.find(Boolean);
  if (!choice) throw ambiguous(column);
  return choice;
}
