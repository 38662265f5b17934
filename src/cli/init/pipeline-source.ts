import { type Blueprint, type DateInput, ENCODED_LABEL } from './blueprint.ts';
import { estimatorSource, hasCalendar } from './estimator-source.ts';
import type { Method } from './method.ts';
import { lines, nameList, oneLine, propertyKey, quoted, sqlName } from './source-text.ts';

function hasMart({ numbersRows, renames }: Blueprint): boolean {
  return numbersRows || renames.size > 0;
}

function imports(plan: Blueprint, method: Method): string {
  const list = (...names: readonly (string | false)[]): string =>
    [...new Set(names.filter((name) => name !== false))].sort((a, b) => a.localeCompare(b, 'en')).join(', ');
  const usesSql = plan.numbersRows || plan.timeline !== undefined || hasCalendar(plan, method);
  const stages = Array.from(estimatorSource(plan, method).matchAll(/new (\w+)/g), ([, name]) => name!);
  return lines(
    `import { ${list('definePipeline', 'evaluator', 'featureImportances', method.split, usesSql && 'sql')} } from 'cairnml';`,
    `import { ${list(...stages, plan.task !== 'regression' && 'StringIndexer')} } from 'cairnml/ml';`,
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

function columns(plan: Blueprint, method: Method): string {
  const { keys, label, numeric, categorical, text, dates, leftOut } = plan;
  return lines(
    nameList('keys', keys),
    `const label = ${quoted(label)};`,
    '',
    '// The inputs. Remove any that will not yet be known when you need a prediction.',
    nameList('numeric', numeric),
    categorical.length > 0 && nameList('categorical', categorical),
    text.length > 0 && nameList('text', text),
    hasCalendar(plan, method)
      ? calendar(dates)
      : dates.length > 0 &&
          nameList(
            'dates',
            dates.map(({ column }) => column),
          ),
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

function features(plan: Blueprint, method: Method, source: string): string {
  const { keys, categorical, text, timeline } = plan;
  const dates = hasCalendar(plan, method) ? [] : plan.dates.map(({ column }) => column);
  // The target rows bring their time along.
  const hasTime = timeline && dates.includes(timeline.column) && !keys.includes(timeline.column);
  const others = hasTime ? `...dates.filter((name) => name !== ${quoted(timeline.column)})` : '...dates';
  const lists = [categorical.length > 0 && '...categorical', dates.length > Number(hasTime ?? 0) && others];
  const names = ['...keys', '...numeric', ...lists, text.length > 0 && '...text'].filter(Boolean).join(', ');
  const once = [...categorical, ...dates].some((name) => keys.includes(name)) ? `...new Set([${names}])` : names;
  return lines(
    '  features: [',
    '    {',
    `      inputs: ['${source}'],`,
    "      output: 'inputs',",
    '      joinKeys: keys,',
    `      build: ([rows]) => rows.select(${once}${hasCalendar(plan, method) ? ', calendar' : ''}),`,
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

function model(plan: Blueprint, method: Method): string {
  const { split } = method;
  const stratified = split === 'holdOut' && plan.task !== 'regression' ? '{ stratify: true }' : '';
  return lines(
    '  model: {',
    `    split: ${split}(${plan.timeline ? `{ timeCol: ${quoted(plan.timeline.column)} }` : stratified}),`,
    "    final: 'refit', // After validation, the model learns from all rows but the test's.",
    '    estimator: {',
    "      name: 'model',",
    '      build: ({ params }) =>',
    estimatorSource(plan, method).replace(/^/gm, '        '),
    '    },',
    '  },',
  );
}

export function pipelineSource(name: string, plan: Blueprint, method: Method): string {
  const source = hasMart(plan) ? 'rows' : 'raw';
  return lines(
    imports(plan, method),
    '',
    columns(plan, method),
    '',
    'export default definePipeline({',
    `  name: ${quoted(name)},`,
    "  path: { outputRoot: 'output' },",
    hasMart(plan) && mart(plan),
    targetUser(plan, source),
    features(plan, method, source),
    label(plan, source),
    model(plan, method),
    `  post: { evaluate: evaluator([${method.metrics.map(quoted).join(', ')}]), steps: [featureImportances()] },`,
    '});',
    '',
  );
}
