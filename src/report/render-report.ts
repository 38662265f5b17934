import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { replaceFile } from '../native/replace-file.ts';
import { html } from './html.ts';
import { renderPage } from './page.ts';
import type { RunReport } from './run-report.ts';
import { driftSection } from './sections/drift.ts';
import { explanationSection } from './sections/explanations.ts';
import { lineageSection, nodeSections, stepsSection } from './sections/lineage.ts';
import { metricsSection } from './sections/metrics.ts';
import { modelSection, promotionSection } from './sections/model.ts';
import { failureSection, header, warningsSection } from './sections/overview.ts';
import { predictionSections } from './sections/predictions.ts';
import { tuningSection } from './sections/tuning.ts';

/** In order of what a reader needs first. Each gives nothing where it does not apply. */
const SECTIONS = [
  failureSection,
  metricsSection,
  warningsSection,
  promotionSection,
  stepsSection,
  predictionSections,
  modelSection,
  explanationSection,
  tuningSection,
  driftSection,
  nodeSections,
  lineageSection,
];

export function renderReport(report: RunReport): Promise<string> {
  const sections = SECTIONS.flatMap((make) => make(report) ?? []).map(({ title, remark, content }) => {
    const id = title.toLowerCase().replaceAll(' ', '-');
    return html`<section id="${id}"><h2>${title}${remark && html` <span>${remark}</span>`}</h2>${content}</section>\n`;
  });
  const { runId, status } = report.result;
  return renderPage(`${runId} (${status})`, html`<main>${header(report)}${sections}</main>`);
}

export function reportPath(outputDir: string, name = 'report.html'): string {
  return join(outputDir, '08_reporting', name);
}

/** In one step, so that a browser never opens half a page. */
export function writeReport(path: string, page: string): Promise<void> {
  return replaceFile(path, (draft) => writeFile(draft, page));
}
