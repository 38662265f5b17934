import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { packageRoot } from '../values/package-root.ts';
import { Html, html } from './html.ts';

function readAsset(name: string): Promise<string> {
  return readFile(join(packageRoot(), 'assets', name), 'utf8');
}

let charting: { readonly tags: Html; readonly hashes: string } | undefined;

/** The scripts that draw the charts, which a worker reads only once. */
async function readScripts(): Promise<NonNullable<typeof charting>> {
  const plotly = createRequire(import.meta.url).resolve('plotly.js-basic-dist-min');
  const scripts = await Promise.all([readFile(plotly, 'utf8'), readAsset('draw-charts.js')]);
  // A browser hashes a script after it has evened out the line ends.
  const texts = scripts.map((script) => script.replace(/\r\n?/g, '\n'));
  return {
    tags: html`${texts.map((text) => html`<script>${new Html(text)}</script>`)}`,
    hashes: texts.map((text) => `'sha256-${createHash('sha256').update(text).digest('base64')}'`).join(' '),
  };
}

/** One file with its styles and scripts. Its policy lets no other script run, and nothing reach the network. */
export async function renderPage(title: string, body: Html): Promise<string> {
  const hasCharts = body.markup.includes(' data-figure="');
  if (hasCharts) charting ??= await readScripts();
  const { tags, hashes } = hasCharts ? charting! : { tags: '', hashes: "'none'" };
  const policy = `default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src ${hashes}`;
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="cairnml">
<title>${title}</title>
<link rel="icon" href="data:,">
<style>${new Html(await readAsset('report.css'))}</style>
</head>
<body>
${body}
${tags}
</body>
</html>
`.markup;
}
