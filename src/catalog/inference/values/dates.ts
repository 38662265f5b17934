import { literal, quoteText } from '../../../table/literal.ts';
import type { DateFormat, Demand } from './value-format.ts';

export type TypedDate = DateFormat & { readonly sqlType: string };

const ZONED = 'TIMESTAMP WITH TIME ZONE';
const ISO_DAY = String.raw`\d{4}-\d\d-\d\d`;
const ISO_CLOCK = String.raw`[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?`;
const ISO_ZONE = String.raw`(?:Z| UTC| ?[+-]\d\d(?::?\d\d)?)`;
const ISO = new RegExp(`^${ISO_DAY}(?:(${ISO_CLOCK})(${ISO_ZONE})?)?$`);

const CLOCK = /(,? +|T)\d\d?:\d\d(:\d\d(\.\d{1,6})?)?( ?[AP]M)?( ?[+-]\d\d:?\d\d)?$/i;
const MONTH =
  '(jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)';
const YEAR_FIRST = /^\d{4}([-/.年])(\d\d?)(\1|月)(\d\d?)(日?)$/;
const YEAR_LAST = /^(\d\d?)([-/]|\. ?)(\d\d?)\2(\d{4}|\d\d)$/;
const DAY_THEN_NAME = new RegExp(String.raw`^\d\d?([- /]?|\. )${MONTH}([- /]?|[,.] )(\d{4}|\d\d)$`, 'i');
const NAME_THEN_DAY = new RegExp(String.raw`^${MONTH}([- /]|\. )\d\d?([- /]|, ?)(\d{4}|\d\d)$`, 'i');

const yearCode = (year = ''): string => (year.length === 2 ? '%y' : '%Y');
const monthCode = (name = ''): string => (name.length === 3 ? '%b' : '%B');
const isDay = (month = '', day = ''): boolean => +month >= 1 && +month <= 12 && +day >= 1 && +day <= 31;

function dayFormat(text: string, dayFirst: boolean): string | undefined {
  let parts = YEAR_FIRST.exec(text);
  if (parts) return isDay(parts[2], parts[4]) ? `%Y${parts[1]}%m${parts[3]}%d${parts[5]}` : undefined;
  parts = DAY_THEN_NAME.exec(text);
  if (parts) return `%d${parts[1]}${monthCode(parts[2])}${parts[3]}${yearCode(parts[4])}`;
  parts = NAME_THEN_DAY.exec(text);
  if (parts) return `${monthCode(parts[1])}${parts[2]}%d${parts[3]}${yearCode(parts[4])}`;
  const [, first, mark, second, year] = YEAR_LAST.exec(text) ?? [];
  // 1.2.10 is a version.
  if (!year || (mark === '.' && year.length === 2 && text.length < 8)) return undefined;
  if (!(dayFirst ? isDay(second, first) : isDay(first, second))) return undefined;
  return [...(dayFirst ? ['%d', '%m'] : ['%m', '%d']), yearCode(year)].join(mark);
}

/** The `strptime` format of a date that is not ISO 8601. */
function formatOf(value: string, dayFirst: boolean): string | undefined {
  const [clock = '', gap, seconds, fraction, half, zone] = CLOCK.exec(value) ?? [];
  const day = dayFormat(value.slice(0, value.length - clock.length), dayFirst);
  if (!day || !clock) return day;
  const spaced = (part: string | undefined, code: string): string => (part ? part.replace(/\S+/, code) : '');
  const time = `${half ? '%I' : '%H'}:%M${seconds ? ':%S' : ''}${fraction ? '.%f' : ''}`;
  return `${day}${gap}${time}${spaced(half, '%p')}${spaced(zone, '%z')}`;
}

export function looksLikeDate(value: string): boolean {
  return ISO.test(value) || (formatOf(value, true) ?? formatOf(value, false)) !== undefined;
}

function typeFor(formats: readonly string[], isoValues: readonly string[]): string {
  const parts = isoValues.map((value) => ISO.exec(value)!);
  if (parts.some((part) => part[2]) || /%[zZ]/.test(formats.join())) return ZONED;
  return parts.some((part) => part[1]) || /%-?[HIcTX]/.test(formats.join()) ? 'TIMESTAMP' : 'DATE';
}

/** The ways to read all these values as dates: none, one, or two where `03/04/2021` leaves it open. */
export function dateFormatsOf(values: readonly string[], demand: Demand): TypedDate[] {
  const formatWith = (formats: string[], isoValues: string[], dayFirst?: boolean): TypedDate => {
    const own = typeFor(formats, isoValues);
    const sqlType = demand.mayHaveZone && own === ZONED ? own : (demand.sqlType ?? own);
    return { kind: 'date', sqlType, iso: isoValues.length > 0 || formats.length === 0, formats, dayFirst };
  };
  if (demand.dateFormat) return [formatWith([demand.dateFormat], [])];
  if (!values.every(looksLikeDate)) return [];
  const isoValues = values.filter((value) => ISO.test(value));
  const others = values.filter((value) => !ISO.test(value));
  const isOpen = others.some((value) => YEAR_LAST.test(value.replace(CLOCK, '')));
  const orders = !isOpen ? [undefined] : demand.dayFirst === undefined ? [true, false] : [demand.dayFirst];
  return orders.flatMap((dayFirst) => {
    const formats = [...new Set(others.map((value) => formatOf(value, dayFirst ?? true)))];
    if (!formats.every((format) => format !== undefined)) return [];
    // %Y would take 21 for the year 21, so %y goes first.
    return [formatWith(formats.sort().reverse(), isoValues, dayFirst)];
  });
}

function isoFits(text: string, sqlType: string): string {
  const clock = sqlType === 'DATE' ? String.raw`[T ]00:00(?::00(?:\.0+)?)?` : ISO_CLOCK;
  const pattern = `${ISO_DAY}(?:${clock}${sqlType === ZONED ? `${ISO_ZONE}?` : ''})?`;
  return `regexp_full_match(${text}, ${quoteText(pattern)})`;
}

/** DuckDB's cast wants seconds before a zone, and no space. After a named zone it keeps that for the next rows. */
function castableIso(text: string, sqlType: string): string {
  if (sqlType !== ZONED) return text;
  const unnamed = `replace(${text}, ' UTC', 'Z')`;
  const full = String.raw`regexp_replace(regexp_replace(${unnamed}, ' ([+-])', '\1'), '^(.{16})([^:])', '\1:00\2')`;
  return `coalesce(TRY_CAST(${unnamed} AS ${ZONED}), TRY_CAST(${full} AS ${ZONED}))`;
}

function moveToCentury(time: string, start: number): string {
  return `${time} + to_years((${start} + ((year(${time}) - ${start}) % 100 + 100) % 100 - year(${time}))::INTEGER)`;
}

/** Formats are tried in groups, because among formats with an offset DuckDB takes a time without one for UTC. */
function parseFormats(text: string, { sqlType, formats, centuryStart }: TypedDate): string {
  const groups = [true, false].flatMap((isShort) =>
    [true, false].flatMap((isZoned) => {
      const alike = formats.filter((format) => format.includes('%y') === isShort && /%[zZ]/.test(format) === isZoned);
      if (alike.length === 0) return [];
      const time = `try_strptime(${text}, ${literal(alike)})`;
      if (!isShort || centuryStart === undefined) return `${time}::${sqlType}`;
      const moved = isZoned
        ? `timezone('UTC', ${moveToCentury(`timezone('UTC', ${time})`, centuryStart)})`
        : moveToCentury(time, centuryStart);
      return `(${moved})::${sqlType}`;
    }),
  );
  return groups.length === 1 ? groups[0]! : `coalesce(${groups.join(', ')})`;
}

/** SQL for a text's date, or null. */
export function parseDate(text: string, format: TypedDate): string {
  const { sqlType, iso, formats } = format;
  const fromIso = `TRY_CAST(${castableIso(text, sqlType)} AS ${sqlType})`;
  if (formats.length === 0) return fromIso;
  const fromFormats = parseFormats(text, format);
  return iso ? `CASE WHEN ${isoFits(text, sqlType)} THEN ${fromIso} ELSE ${fromFormats} END` : fromFormats;
}

export function dateFits(text: string, format: TypedDate): string {
  const { sqlType, iso, formats } = format;
  const parsed = `try_strptime(${text}, ${literal(formats)})`;
  // A year of two digits under %Y, or a time of day in a date, would be misread.
  const whole = sqlType === 'DATE' ? ` AND ${parsed} = date_trunc('day', ${parsed})` : '';
  return [
    ...(iso ? [`(${isoFits(text, sqlType)} AND ${parseDate(text, { ...format, formats: [] })} IS NOT NULL)`] : []),
    ...(formats.length > 0 ? [`coalesce(year(${parsed}) > 99${whole}, false)`] : []),
  ].join(' OR ');
}
