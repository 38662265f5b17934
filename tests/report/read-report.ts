import { readFileSync } from 'node:fs';

const CHARACTERS = { '&lt;': '<', '&gt;': '>', '&quot;': '"', '&#39;': "'", '&amp;': '&' };

function unescaped(markup) {
  return markup.replace(/&(lt|gt|quot|#39|amp);/g, (entity) => CHARACTERS[entity]);
}

function textOf(markup) {
  return unescaped(markup.replace(/<[^>]*>/g, ' '))
    .replace(/\s+/g, ' ')
    .trim();
}

/** A report's file, taken apart: each section's text, table rows and charts. */
export function readReport(path) {
  const main = readFileSync(path, 'utf8').match(/<main>.*?<\/main>/s)[0];
  const sections = Array.from(main.matchAll(/<section id="(.*?)">(.*?)<\/section>/gs), ([, id, markup]) => {
    const rows = Array.from(markup.matchAll(/<tr>(.*?)<\/tr>/gs), ([, row]) =>
      Array.from(row.matchAll(/<t[hd]\b.*?<\/t[hd]>/gs), ([cell]) => textOf(cell)),
    );
    const charts = Array.from(markup.matchAll(/aria-label="([^"]*)"[^>]*data-figure="(.*?)"/g), ([, title, figure]) => [
      unescaped(title),
      JSON.parse(unescaped(figure)),
    ]);
    const row = (name) => rows.find(([first]) => first === name)?.slice(1);
    return [id, { text: textOf(markup), rows, row, charts: Object.fromEntries(charts) }];
  });
  return { text: textOf(main), ...Object.fromEntries(sections) };
}
