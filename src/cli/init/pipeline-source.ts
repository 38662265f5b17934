import { type Blueprint, type DateInput, ENCODED_LABEL, type Method } from './blueprint.ts';
import { lines, nameList, oneLine, propertyKey, quoted, sqlName } from './source-text.ts';

function hasMart({ numbersRows, renames }: Blueprint): boolean {
  return numbersRows || renames.size > 0;
}

function indexes({ task, categorical }: Blueprint): boolean {
  return task !== 'regression' || categorical.length > 0;
}

function imports(plan: Blueprint, { split, estimator }: Method): string {
  const list = (...names: readonly (string | false)[]): string =>
    names
      .filter((name) => name !== false)
      .sort((a, b) => a.localeCompare(b, 'en'))
      .join(', ');
  const usesSql = plan.numbersRows || plan.dates.length > 0;
  const text = plan.text.length > 0 ? ['CountVectorizer', 'WordSegmenter'] : [];
  return lines(
    `import { ${list('definePipeline', 'evaluator', 'featureImportances', split, usesSql && 'sql')} } from 'cairnml';`,
    `import { ${list(estimator, 'Pipeline', indexes(plan) && 'StringIndexer', 'VectorAssembler', ...text)} } from 'cairnml/ml';`,
  );
}

/** More dates than this get their parts from a function, rather than from a line for each part. */
const MOST_SPELLED_OUT = 5;

const PARTS_OF = [
  'const partsOf = (columns: string[], parts: string[]) =>',
  '  Object.fromEntries(',
  '    columns.flatMap((column) => parts.map((part) => [`${column}_${part}`, sql`date_part(${part}, ${sql.id(column)})`])),',
  '  );',
];

function calendar(dates: readonly DateInput[]): string {
  const isRegular = ({ column, parts }: DateInput): boolean =>
    [...parts].every(([name, part]) => name === `${column}_${part}`) && parts.has(`${column}_year`);
  const regular = new Set(dates.length > MOST_SPELLED_OUT ? dates.filter(isRegular) : []);
  const lists = [false, true].flatMap((hasHour) => {
    const alike = [...regular].filter(({ column, parts }) => parts.has(`${column}_hour`) === hasHour);
    return alike.length > 0 ? { name: hasHour ? 'times' : 'dates', alike, parts: [...alike[0]!.parts.values()] } : [];
  });
  return lines(
    lists.map(({ name, alike }) =>
      nameList(
        name,
        alike.map(({ column }) => column),
      ),
    ),
    lists.length > 0 && PARTS_OF,
    'const calendar = {',
    lists.map(({ name, parts }) => `  ...partsOf(${name}, [${parts.map(quoted).join(', ')}]),`),
    dates
      .filter((date) => !regular.has(date))
      .map(({ column, parts }) =>
        [...parts].map(([name, part]) => `  ${propertyKey(name)}: sql\`${part}(${sqlName(column)})\`,`),
      ),
    '};',
  );
}

function columns({ keys, label, numeric, categorical, text, dates, leftOut }: Blueprint): string {
  return lines(
    nameList('keys', keys),
    `const label = ${quoted(label)};`,
    '',
    '// The inputs. Remove any that will not yet be known when you need a prediction.',
    nameList('numeric', numeric),
    categorical.length > 0 && nameList('categorical', categorical),
    text.length > 0 && nameList('text', text),
    dates.length > 0 && calendar(dates),
    [...leftOut].map(([name, reason]) => `// Left out ${quoted(name)}: ${oneLine(reason)}.`),
  );
}

function mart({ numbersRows, keys, renames }: Blueprint): string {
  const pairs = [...renames].map(([from, to]) => `${propertyKey(from)}: ${quoted(to)}`);
  const renaming = pairs.length > 0 ? `.rename({ ${pairs.join(', ')} })` : '';
  const numbering = numbersRows ? `.withColumn(${quoted(keys[0]!)}, sql\`row_number() over ()\`)` : '';
  return lines(
    '  marts: {',
    '    rawToIntermediate: [',
    renaming !== '' && '      // Columns whose names the model needs get new ones.',
    numbersRows && '      // No column tells the rows apart, so they are numbered.',
    `      { inputs: ['raw'], output: 'rows', build: ([raw]) => raw${renaming}${numbering} },`,
    '    ],',
    '  },',
  );
}

function targetUser({ timeline, unlabelledRows, keys }: Blueprint, source: string): string {
  const labelled = unlabelledRows > 0 ? ".join(rows.dropNulls(label), keys, 'semi')" : '';
  const extra = timeline && !keys.includes(timeline.column) ? `, ${quoted(timeline.column)}` : '';
  return lines(
    `  // Decides the rows: ${timeline ? 'the newest' : 'a random share'} are held out for the test. To predict for another file instead:`,
    `  //   npx cairnml run --tags predict --set catalog.raw.filepath=new.csv${timeline ? '' : ' --set testRatio=1'}`,
    '  targetUser: {',
    `    inputs: ['${source}'],`,
    "    output: 'population',",
    '    keys,',
    '    build: ([rows], { params, dataType }) => {',
    `      const all = rows.select(...keys${extra});`,
    timeline
      ? `      const test = all.filter(sql\`${sqlName(timeline.column)} >= \${params.testFrom}\`);`
      : '      const test = all.sample(params.testRatio, params.testSeed);',
    `      return dataType === 'test' ? test : all.join(test, keys, 'anti')${labelled};`,
    '    },',
    '  },',
  );
}

function features({ keys, categorical, text, dates }: Blueprint, source: string): string {
  const lists = ['...keys', '...numeric', categorical.length > 0 && '...categorical', text.length > 0 && '...text'];
  const names = lists.filter(Boolean).join(', ');
  const once = categorical.some((name) => keys.includes(name)) ? `...new Set([${names}])` : names;
  return lines(
    '  features: [',
    '    {',
    `      inputs: ['${source}'],`,
    "      output: 'inputs',",
    '      joinKeys: keys,',
    `      build: ([rows]) => rows.select(${once}${dates.length > 0 ? ', calendar' : ''}),`,
    '    },',
    '  ],',
  );
}

function label({ task }: Blueprint, source: string): string {
  return lines(
    '  label: {',
    `    inputs: ['${source}'],`,
    "    output: 'outcome',",
    '    joinKeys: keys,',
    '    build: ([rows]) => rows.select(...keys, label),',
    task !== 'regression' &&
      `    encode: { name: 'label_encoder', build: () => new StringIndexer({ inputCol: label, outputCol: '${ENCODED_LABEL}' }) },`,
    '  },',
  );
}

function model({ task, timeline, categorical, text, dates }: Blueprint, { split, estimator }: Method): string {
  const stratified = split === 'holdOut' && task !== 'regression' ? '{ stratify: true }' : '';
  const inputs = [
    '...numeric',
    categorical.length > 0 && '...categorical',
    dates.length > 0 && '...Object.keys(calendar)',
    text.length > 0 && '...text',
  ];
  return lines(
    '  model: {',
    `    split: ${split}(${timeline ? `{ timeCol: ${quoted(timeline.column)} }` : stratified}),`,
    '    estimator: {',
    "      name: 'model',",
    '      build: ({ params }) =>',
    '        new Pipeline({',
    '          stages: [',
    categorical.length > 0 && '            new StringIndexer({ inputCols: categorical, outputCols: categorical }),',
    text.length > 0 && [
      '            ...text.flatMap((column) => [',
      '              new WordSegmenter({ inputCol: column, outputCol: column }),',
      '              new CountVectorizer({ inputCol: column, outputCol: column, vocabSize: 2000 }),',
      '            ]),',
    ],
    `            new VectorAssembler({ inputCols: [${inputs.filter(Boolean).join(', ')}] }),`,
    `            new ${estimator}({ labelCol: ${task === 'regression' ? 'label' : `'${ENCODED_LABEL}'`}, ...params.lightgbm }),`,
    '          ],',
    '        }),',
    '    },',
    '  },',
  );
}

export function pipelineSource(name: string, plan: Blueprint, method: Method): string {
  const source = hasMart(plan) ? 'rows' : 'raw';
  return lines(
    imports(plan, method),
    '',
    columns(plan),
    '',
    'export default definePipeline({',
    `  name: ${quoted(name)},`,
    "  path: { outputRoot: 'output' },",
    hasMart(plan) && mart(plan),
    targetUser(plan, source),
    features(plan, source),
    label(plan, source),
    model(plan, method),
    `  post: { evaluate: evaluator([${method.metrics.map(quoted).join(', ')}]), steps: [featureImportances()] },`,
    '});',
    '',
  );
}
