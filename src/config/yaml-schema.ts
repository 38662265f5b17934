import { CORE_SCHEMA, floatCoreTag, intCoreTag, mergeTag, NOT_RESOLVED, type ScalarTagDefinition } from 'js-yaml';

const LEADING_ZERO = /^[-+]?0\d+$/;
const DIGITS = /^[-+]?\d+$/;
const THOUSANDS = /^[-+]?[1-9]\d{0,2}(_\d{3})+$/;

function keepingIds(tag: ScalarTagDefinition<number>): ScalarTagDefinition<number> {
  return {
    ...tag,
    resolve(source, isExplicit, tagName) {
      const text = THOUSANDS.test(source) ? source.replaceAll('_', '') : source;
      const losesDigits = LEADING_ZERO.test(text) || (DIGITS.test(text) && !Number.isSafeInteger(Number(text)));
      return losesDigits && !isExplicit ? NOT_RESOLVED : tag.resolve(text, isExplicit, tagName);
    },
  };
}

/**
 * YAML 1.2, where `NO` and dates are text, with `<<` merges and `1_000` as Kedro's users write them. Digits that a
 * number would lose, as in `007` or an id beyond 2^53, stay text.
 */
export const CONFIG_SCHEMA = CORE_SCHEMA.withTags(mergeTag, keepingIds(intCoreTag), keepingIds(floatCoreTag));
