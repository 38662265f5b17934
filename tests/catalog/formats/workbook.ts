import { strToU8, zipSync } from 'fflate';

const LINK = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';

/** The smallest xlsx file with these sheets, each given as the XML of its rows. */
export function workbook(sheets, { texts = '', properties = '', merged = [] } = {}) {
  const names = Object.keys(sheets);
  const link = (id, kind, target) => `<Relationship Id="${id}" Type="${LINK}/${kind}" Target="${target}"/>`;
  const merges = `<mergeCells>${merged.map((range) => `<mergeCell ref="${range}"/>`).join('')}</mergeCells>`;
  const parts = {
    'xl/workbook.xml': `<workbook xmlns:r="${LINK}"><workbookPr ${properties}/><sheets>${names
      .map((name, index) => `<sheet name="${name}" r:id="s${index}"/>`)
      .join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${names
      .map((_, index) => link(`s${index}`, 'worksheet', `s${index}.xml`))
      .join('')}${link('t', 'sharedStrings', '/xl/t.xml')}${link('y', 'styles', 'y.xml')}</Relationships>`,
    'xl/t.xml': `<sst>${texts}</sst>`,
    'xl/y.xml': `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="000"/>
      <numFmt numFmtId="165" formatCode="0.0 &quot;days&quot;"/></numFmts>
      <cellXfs>${[0, 14, 164, 165, 21, 46].map((id) => `<xf numFmtId="${id}"/>`).join('')}</cellXfs></styleSheet>`,
    ...Object.fromEntries(
      names.map((name, index) => [
        `xl/s${index}.xml`,
        `<worksheet><sheetData>${sheets[name]}</sheetData>${merges}</worksheet>`,
      ]),
    ),
  };
  return Buffer.from(
    zipSync(Object.fromEntries(Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)])), { level: 1 }),
  );
}

export const STYLE = { date: 1, padded: 2, days: 3, time: 4, duration: 5 };
export const number = (value, style = 0) => `<c s="${style}"><v>${value}</v></c>`;
export const text = (value) => `<c t="inlineStr"><is><t>${value}</t></is></c>`;
export const row = (...cells) =>
  `<row>${cells.map((cell) => (String(cell)[0] === '<' ? cell : text(cell))).join('')}</row>`;
