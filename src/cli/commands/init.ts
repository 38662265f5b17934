import { counted } from '../../values/format.ts';
import { type CreatedProject, createProject, type InitOptions } from '../init/create-project.ts';
import type { ProjectFlags } from '../open.ts';
import { columns, indent, paragraphs, shortPath, warningLines } from '../output/format.ts';
import { answer } from '../output/terminal.ts';

const SPLITS = {
  rollingTimeSplit: 'stretches of time, each predicted from the earlier ones',
  holdOut: 'a random fifth of the others',
  kFold: 'folds',
  stratifiedKFold: 'folds with equal class shares',
};

function summary({ dir, dataPath, blueprint, method, kept, warnings }: CreatedProject): string {
  const { task, label, rows, keys, numbersRows, timeline, numeric, categorical, dates, text, leftOut } = blueprint;
  const inputs = Object.entries({ numeric, categorical, date: dates, text }).flatMap(([role, { length }]) =>
    length > 0 ? `${length} ${role}` : [],
  );
  const facts = [
    ['data', `${counted(rows, 'row')} in ${dataPath}`],
    ['task', `${task}, to predict ${label}`],
    ['key', numbersRows ? 'none, so the rows are numbered' : keys.join(' + ')],
    ['inputs', inputs.join(', ')],
    ...[...leftOut].map(([name, reason]) => ['left out', `${name}: ${reason}`]),
    ['test', timeline ? `the rows from ${timeline.testFrom} on` : 'a random fifth of the rows'],
    ['validation', `${method.split === 'holdOut' ? '' : `${method.numFolds} `}${SPLITS[method.split]}`],
    ['model', `${method.estimator}, scored by ${method.metrics.join(', ')}`],
  ];
  const steps = kept.includes('package.json') ? ['npx cairnml run'] : ['npm install', 'npm start'];
  return paragraphs(
    `Made a project in ${shortPath(dir)}.`,
    indent(columns(facts)),
    warningLines(warnings),
    kept.length > 0 && `Left as they were: ${kept.join(', ')}.`,
    kept.includes('.gitignore') && 'Add .cairnml/, output/ and conf/local/ to .gitignore.',
    `Read pipeline.ts. Then, in that folder:\n${indent(steps.join('\n'))}`,
  );
}

export async function init(folder: string, flags: InitOptions & ProjectFlags): Promise<void> {
  const project = await createProject(folder, flags);
  const { dir, written, kept, warnings, blueprint, method } = project;
  const { task, label, keys, numeric, categorical, dates, text, leftOut } = blueprint;
  const result = {
    dir,
    written,
    kept,
    task,
    label,
    keys,
    split: method.split,
    model: method.model,
    metrics: method.metrics,
    inputs: { numeric, categorical, date: dates.map(({ column }) => column), text },
    leftOut: [...leftOut].map(([column, reason]) => ({ column, reason })),
    warnings,
  };
  answer(flags, result, summary(project));
}
