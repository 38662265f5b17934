import { expect, it, onTestFinished } from 'vitest';
import { CHROMIUM, launchChromium } from '../../support/chromium.ts';
import { churnFiles } from '../../support/churn.ts';
import { createLiveProject, until } from '../../support/live-project.ts';
import { holdServer } from '../../support/temporal.ts';
import { describeWith } from '../catalog/needs.ts';

describeWith('Chromium on the PATH', CHROMIUM, 'the Temporal UI', () => {
  it('finds a run by pipeline and tag, and shows its steps and metrics', async () => {
    const project = createLiveProject(churnFiles());
    const { uiUrl } = await holdServer(project);
    const { runId, metrics } = await project.json(['run', '--tags', 'train']);
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage({ viewport: { width: 1200, height: 1600 } });
    page.setDefaultTimeout(100_000);

    const query = encodeURIComponent('CairnmlPipeline="churn" AND CairnmlTags="train"');
    await page.goto(`${uiUrl}/namespaces/default/workflows?query=${query}`);
    await page.getByRole('link', { name: runId }).click();
    const text = () => page.locator('body').innerText();
    await until(async () => (await text()).includes('model • model "churn_model"'));
    expect(await text()).toContain(`"auc": ${metrics.val.auc}`);
  });
});
