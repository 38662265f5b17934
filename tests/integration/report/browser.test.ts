import { statSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { CHROMIUM, launchChromium } from '../../support/chromium.ts';
import { CUSTOMERS, churnFiles, csv } from '../../support/churn.ts';
import { complete, runInProcess } from '../../support/in-process.ts';
import { createProject } from '../../support/project.ts';
import { describeWith } from '../catalog/needs.ts';

const COLUMN = '<a href=x>a&amp;b</a>';
const CLASS = '<img src=x>';
const METRIC = `</script><script>document.title='run'</script>`;

/** A tuned, promoted model whose columns, classes, params and metrics are named with markup. */
function markedUpProject() {
  const files = churnFiles({
    features: `[{ inputs: ['customers'], output: 'profile', joinKeys: ['id'], build: ([rows]) => rows.drop('cohort') }]`,
    model: `{ split: kFold(), estimator, tuning: { score: 'logLoss', optimize: { nTrials: 5 },
      space: { regParam: { float: [0.001, 1], log: true }, note: { choice: ['${CLASS}', '2024-01-01'] } } } }`,
    post: `{ evaluate: () => ({ ${JSON.stringify(METRIC)}: 1, own: 1 }), promote: { metric: 'own', higherIsBetter: true },
      steps: [cairnml.featureImportancesPlot()] }`,
  });
  return createProject({
    ...files,
    'conf/local/parameters.yml': JSON.stringify({ featureCols: [COLUMN, '2024'], note: CLASS }),
    'data/customers.csv': csv(
      `id,cohort,2024,"${COLUMN}"`,
      CUSTOMERS.map(({ id, cohort, age, spend }) => [id, cohort, age, spend]),
    ),
    'data/outcomes.csv': files['data/outcomes.csv'].replaceAll('Yes', CLASS),
  });
}

describeWith('Chromium on the PATH', CHROMIUM, 'the report in a browser', () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  /** Opens a file offline, and checks what must hold for every page. */
  async function open(path, width) {
    const page = await browser.newPage({ viewport: { width, height: 800 }, offline: true });
    const [complaints, requests] = [[], []];
    page.on('console', (message) => complaints.push(message.text()));
    page.on('pageerror', (error) => complaints.push(error.message));
    page.on('request', (request) => requests.push(request.url()));
    await page.goto(pathToFileURL(path).href);
    expect(await page.locator('.chart:has(.trace path)').count()).toBe(await page.locator('.chart').count());
    expect(await page.locator('main :is(a, img, script)').count()).toBe(0);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(width);
    expect({ complaints, requests }).toEqual({ complaints: [], requests: [pathToFileURL(path).href] });
    expect(statSync(path).size).toBeLessThan(3e6);
    return page;
  }

  it('draws every part with markup as text, at desktop and phone width', async () => {
    const project = markedUpProject();
    const run = await complete(project);
    for (const width of [1280, 360]) {
      const page = await open(run.report, width);
      expect(await page.$$eval('section', (all) => all.map(({ id }) => id))).toEqual(
        expect.arrayContaining(['metrics', 'promotion', 'steps', 'test-predictions', 'model', 'tuning', 'drift']),
      );
      expect(await page.locator('#metrics tbody th').first().textContent()).toBe(METRIC);
      expect(await page.locator('#test-predictions .matrix th').allTextContents()).toContain(CLASS);
      expect(await page.locator('[aria-label="note"] .xtick').allTextContents()).toContain(CLASS);
      const names = await page.locator('[aria-label="Feature importances"] .ytick').allTextContents();
      expect(names).toEqual([COLUMN, '2024']);
    }
    const plot = await open(project.path('output/08_reporting/feature_importances_plot.html'), 360);
    expect(await plot.locator('.ytick').allTextContents()).toEqual([COLUMN, '2024']);
  });

  it('marks the step that failed', async () => {
    const post = `{ evaluate: () => { throw new cairnml.UserError(${JSON.stringify(METRIC.repeat(9))}); } }`;
    const page = await open((await runInProcess(createProject(churnFiles({ post })))).report, 360);
    expect(await page.locator('section').first().textContent()).toContain(METRIC);
    expect(await page.locator('.steps .failed .name').allTextContents()).toEqual(['evaluate']);
  });
});
