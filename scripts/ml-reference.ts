// Makes docs/ml-reference.md from the stages' own declarations. tests/ml/reference-page.test.ts keeps it current.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { showValue } from '../src/errors/options.ts';
import type { ParamDeclaration } from '../src/ml/core/param.ts';
import { builtInDefinitions, type StageDefinition } from '../src/ml/core/registry.ts';
import { Estimator, Model, Transformer } from '../src/ml/index.ts';
import { packageRoot } from '../src/values/package-root.ts';

const SECTIONS = {
  core: 'Pipelines',
  columns: 'Columns',
  text: 'Text',
  linear: 'Linear models',
  trees: 'Trees',
  ensembles: 'Ensembles',
};
const DOCUMENTED_CLASS = /(?:\/\*\*((?:(?!\*\/).)*)\*\/\s*)?export class (\w+)/gs;

const HEAD = `# ML stage reference

Every stage of \`cairnml/ml\`, with its params. A fitted model has the params of its estimator. For the concepts, see
[ml.md](ml.md).

This page is generated from the code: \`npx vitest run tests/ml/reference-page.test.ts --update\`.`;

/** The doc comment of each class in a folder of src/ml. */
function summariesIn(folder: string): Map<string, string> {
  const path = join(packageRoot(), 'src', 'ml', folder);
  const sources = readdirSync(path).flatMap((name) =>
    name.endsWith('.ts') ? readFileSync(join(path, name), 'utf8') : [],
  );
  const classes = sources.flatMap((source) => [...source.matchAll(DOCUMENTED_CLASS)]);
  return new Map(classes.map(([, comment = '', name]) => [name!, comment.replace(/\s*\n\s*\*?\s*/g, ' ').trim()]));
}

function showDefault({ isOptional, defaultValue }: ParamDeclaration): string {
  if (defaultValue !== undefined) return `\`${showValue(defaultValue)}\``;
  return isOptional ? 'none' : 'required';
}

function stageSection({ name, specs, stageClass }: StageDefinition, summary: string): string {
  const kind = stageClass.prototype instanceof Estimator ? 'Estimator' : 'Transformer';
  const rows = Object.entries(specs).map(([param, { declaration }]) => {
    const cells = [`\`${param}\``, declaration.expected, showDefault(declaration), declaration.description];
    return `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  });
  const table = ['| Param | Values | Default | Meaning |', '|---|---|---|---|', ...rows].join('\n');
  return `### ${name}\n\n${`${kind}. ${summary}`.trim()}\n\n${table}`;
}

export function referencePage(): string {
  const stages = builtInDefinitions()
    .filter(({ stageClass: { prototype } }) => prototype instanceof Estimator || prototype instanceof Transformer)
    .filter(({ stageClass: { prototype } }) => !(prototype instanceof Model))
    .sort((a, b) => a.name.localeCompare(b.name, 'en'));
  const sections = Object.entries(SECTIONS).flatMap(([folder, title]) => {
    const summaries = summariesIn(folder);
    const own = stages.filter(({ name }) => summaries.has(name));
    return [`## ${title}`, ...own.map((stage) => stageSection(stage, summaries.get(stage.name)!))];
  });
  return `${[HEAD, ...sections].join('\n\n')}\n`;
}
