import { type Blueprint, ENCODED_LABEL } from './blueprint.ts';
import type { Method } from './method.ts';
import { lines } from './source-text.ts';

/** Whether a feature takes the dates apart. The automatic model reads them as they are. */
export function hasCalendar({ dates }: Blueprint, { model }: Method): boolean {
  return dates.length > 0 && model !== 'auto';
}

function spread(lists: Readonly<Record<string, readonly unknown[]>>): string {
  const filled = Object.entries(lists).filter(([name, { length }]) => length > 0 || name === 'numeric');
  return `[${filled.map(([name]) => `...${name}`).join(', ')}]`;
}

/** The expression that makes a new project's estimator. */
export function estimatorSource(plan: Blueprint, { model, estimator }: Method): string {
  const { task, numeric, categorical, text, dates } = plan;
  const labelCol = `labelCol: ${task === 'regression' ? 'label' : `'${ENCODED_LABEL}'`}`;
  if (model === 'auto') {
    return lines(
      `new ${estimator}({`,
      `  inputCols: ${spread({ numeric, categorical, dates, text })},`,
      categorical.length > 0 && '  categoricalCols: categorical,',
      text.length > 0 && '  textCols: text,',
      `  ${labelCol},`,
      '  ...params.auto,',
      '}),',
    );
  }
  const isLinear = model === 'linear';
  const calendar = { 'Object.keys(calendar)': dates };
  const inPlace = (stage: string, names: string): string =>
    `    new ${stage}({ inputCols: ${names}, outputCols: ${names} }),`;
  // To a linear model, a month or a weekday is a category.
  const categories = isLinear && dates.length > 0 ? spread({ categorical, ...calendar }) : 'categorical';
  const hasCategories = categorical.length > 0 || (isLinear && dates.length > 0);
  return lines(
    'new Pipeline({',
    '  stages: [',
    isLinear && numeric.length > 0 && inPlace('Imputer', 'numeric'),
    hasCategories && [inPlace('StringIndexer', categories), isLinear && inPlace('OneHotEncoder', categories)],
    text.length > 0 && [
      '    ...text.flatMap((column) => [',
      '      new WordSegmenter({ inputCol: column, outputCol: column, splitAtPunctuation: true }),',
      '      new CountVectorizer({ inputCol: column, outputCol: column, vocabSize: 2000 }),',
      '    ]),',
    ],
    `    new VectorAssembler({ inputCols: ${spread({ numeric, categorical, ...calendar, text })} }),`,
    `    new ${estimator}({ ${labelCol}, ...params.${model} }),`,
    '  ],',
    '}),',
  );
}
