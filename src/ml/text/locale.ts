import { type Param, param } from '../core/param.ts';

/** Spark writes `en_US` where JavaScript has `en-US`. */
export function languageTag(locale: string): string {
  return locale.replaceAll('_', '-');
}

function isLocale(value: unknown): boolean {
  try {
    return typeof value === 'string' && Intl.Segmenter.supportedLocalesOf(languageTag(value)).length > 0;
  } catch {
    return false;
  }
}

/** The default locale is fixed, so that no result depends on the machine's language. */
export function localeParam(description: string): Param<string, false> {
  return param.custom<string>(description, 'a language tag such as "en" or "ja"', isLocale).default('en');
}
