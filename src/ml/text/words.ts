const RUNS = /[\p{L}\p{M}\p{N}]+/gu;
/** Latin, Greek and Cyrillic, in which a run of letters is one word. */
const SPACED = /^[0-\u052f]+$/;

let anyLanguage: Intl.Segmenter | undefined;

export function wordsIn(text: string, segmenter: Intl.Segmenter): string[] {
  const words: string[] = [];
  for (const { segment, isWordLike } of segmenter.segment(text)) if (isWordLike) words.push(segment);
  return words;
}

/** Like `wordsIn`, but every mark ends a word, also those in "example.com/win" and "don't". */
export function wordsBetweenMarks(text: string, segmenter?: Intl.Segmenter): string[] {
  anyLanguage ??= new Intl.Segmenter('en', { granularity: 'word' });
  return (text.match(RUNS) ?? []).flatMap((run) => (SPACED.test(run) ? run : wordsIn(run, segmenter ?? anyLanguage!)));
}
