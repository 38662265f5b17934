/** How a column's values are written as text. It is plain JSON, and is stored with a model. */
export type ValueFormat = Cleaning &
  (NumberFormat | DateFormat | { readonly kind: 'boolean' | 'cast' | 'text' | 'empty' });

export interface Cleaning {
  readonly sqlType: string;
  /** Some values have spaces around them. */
  readonly trim: boolean;
  /** The texts that stand for null. */
  readonly missing: readonly string[];
}

export interface NumberFormat {
  readonly kind: 'number';
  /** Undefined where no value has a point or a comma. */
  readonly decimal: '.' | ',' | undefined;
  /** Some values have thousands separators. */
  readonly grouped: boolean;
  /** Some have a currency sign, typographic characters, or brackets for a minus. */
  readonly decorated: boolean;
  readonly currency: string | undefined;
  /** The type was asked for, so `007` is 7 and `3.0` is whole. */
  readonly forced: boolean;
}

export interface DateFormat {
  readonly kind: 'date';
  /** Whether some values are ISO 8601. */
  readonly iso: boolean;
  /** `strptime` formats for the others. */
  readonly formats: readonly string[];
  /** Undefined where no value leaves the order open. */
  readonly dayFirst: boolean | undefined;
  /** The first of the hundred years that two digits stand for. Without it, that is 1969, as in `strptime`. */
  readonly centuryStart?: number;
}

/** What the entry, or the file that a model was trained on, demands of a column. */
export interface Demand {
  readonly sqlType?: string | undefined;
  readonly decimal?: '.' | ',' | undefined;
  readonly dayFirst?: boolean | undefined;
  readonly centuryStart?: number | undefined;
  /** The column's own format, which every value must have. */
  readonly dateFormat?: string | undefined;
  /** The format for whichever columns it fits. */
  readonly usualDateFormat?: string | undefined;
  readonly nullValues?: readonly string[] | undefined;
  /** `NaN` is a value rather than a gap. */
  readonly keepsNaN?: boolean;
  /** Any kind of timestamp will do. */
  readonly mayHaveZone?: boolean;
  readonly onlyDates?: boolean;
}
