import { listNames, UserError, unknownName } from '../../../errors/user-error.ts';
import { columnNames } from '../../../table/schema.ts';
import type { SourceFile } from '../../files/source-file.ts';
import type { Format, Inspection, Layout } from '../format.ts';
import { type Grid, type GridRecord, isBlank, isFilled, type RecordStream } from '../grid/grid.ts';
import { gridCells, lineOfValue, surveyGrid } from '../grid/grid-rows.ts';
import { gridColumns, placeGrid } from '../grid/place-grid.ts';
import { scanCells } from '../grid/scan-cells.ts';
import { Archive } from './archive.ts';
import { type CellListener, fillMerges, readMerges, sheetRecords } from './sheet-records.ts';
import { readWorkbook, type Sheet, type Workbook } from './workbook.ts';

const SAMPLE_RECORDS = 200;

interface XlsxLayout extends Layout {
  readonly part: string;
  readonly grid: Grid;
  /** Absent from an inferred schema of version 1, which leaves merged cells empty. */
  readonly fillsMerges?: boolean;
}

interface Candidate {
  readonly sheet: Sheet;
  readonly sample: readonly GridRecord[];
}

type RecordsOf = (part: string, listener?: CellListener) => RecordStream;

async function withWorkbook<T>(
  file: SourceFile,
  { fillsMerges }: Pick<XlsxLayout, 'fillsMerges'>,
  use: (recordsOf: RecordsOf, workbook: Workbook) => Promise<T>,
): Promise<T> {
  const archive = await Archive.open(file);
  try {
    const workbook = await readWorkbook(archive);
    return await use(async function* (part, listener) {
      const merges = fillsMerges ? await readMerges(archive, part) : new Map();
      yield* fillMerges(sheetRecords(archive, workbook, part, listener), merges);
    }, workbook);
  } finally {
    archive.close();
  }
}

/** The first records that are not blank, all of one width. */
async function readSample(records: RecordStream, skipRows = 0): Promise<GridRecord[]> {
  const sample: GridRecord[] = [];
  for await (const batch of records) {
    sample.push(...batch.filter((record) => record.line > skipRows && !isBlank(record)));
    if (sample.length >= SAMPLE_RECORDS) break;
  }
  const length = Math.max(0, ...sample.map(({ cells }) => cells.length));
  return sample
    .slice(0, SAMPLE_RECORDS)
    .map(({ line, cells }) => ({ line, cells: Array.from({ length }, (_, at) => cells[at] ?? null) }));
}

/** The sheet that is asked for, else the one from training, else the first that holds a table. */
async function chooseSheet(
  file: SourceFile,
  sheets: readonly Sheet[],
  recordsOf: RecordsOf,
  inspection: Inspection,
): Promise<Candidate> {
  const { options, like, warn } = inspection;
  const sampled = async (sheet: Sheet): Promise<Candidate> => ({
    sheet,
    sample: await readSample(recordsOf(sheet.part), options.skipRows),
  });
  const wanted = options.sheet ?? like?.detected.sheet;
  const named = typeof wanted === 'number' ? sheets[wanted] : sheets.find(({ name }) => name === wanted);
  if (named) return sampled(named);
  if (options.sheet !== undefined)
    throw unknownName(
      'sheet',
      String(options.sheet),
      sheets.map(({ name }) => name),
    );
  const filled: Candidate[] = [];
  for (const sheet of sheets.filter(({ isHidden }) => !isHidden)) {
    const candidate = await sampled(sheet);
    if (candidate.sample.length > 0) filled.push(candidate);
  }
  const isTable = ({ sample }: Candidate): boolean =>
    sample.filter(({ cells }) => cells.filter(isFilled).length > 1).length > 1;
  const chosen = filled.find(isTable) ?? filled[0];
  if (!chosen) throw new UserError(`${file.origin} has no visible sheet with values.`);
  const others = filled.filter((other) => other !== chosen).map(({ sheet }) => sheet.name);
  if (others.length > 0) {
    warn(
      'skippedSheets',
      `${file.origin}: sheet ${JSON.stringify(chosen.sheet.name)} is read, but not ${listNames(others)}. Set sheet to choose.`,
    );
  }
  return chosen;
}

function inspect(file: SourceFile, inspection: Inspection): Promise<XlsxLayout> {
  return withWorkbook(file, { fillsMerges: true }, async (recordsOf, { sheets }) => {
    const { sheet, sample } = await chooseSheet(file, sheets, recordsOf, inspection);
    const lost = { first: '', count: 0 };
    const placed = { ...placeGrid(sample, file.origin, inspection), leastCells: 0 };
    const numeric = new Set<number>();
    const records = recordsOf(sheet.part, {
      onLost: (reference) => Object.assign(lost, { first: lost.first || reference, count: lost.count + 1 }),
      onNumber: (line, index) => line >= placed.firstLine && numeric.add(index),
    });
    const grid = await surveyGrid(records, placed, file.origin, inspection);
    if (lost.count > 0) {
      const cells = `errors and formulas without a saved result are read as null, ${lost.count} in all`;
      inspection.warn(
        'lostCells',
        `${file.origin}: ${cells}, the first in ${lost.first}. Mend them, and save the workbook again.`,
      );
    }
    const header = grid.header.length > 0;
    const detected = { sheet: sheet.name, header, skipRows: grid.linesAbove };
    const savedAsText = grid.names.filter((name, index): name is string => name !== null && !numeric.has(index));
    return {
      format: 'xlsx',
      columns: gridColumns(grid),
      savedAsText,
      detected,
      part: sheet.part,
      grid,
      fillsMerges: true,
    };
  });
}

/** A sheet is read like a CSV file, so titles, blank rows and numbers typed as text get the same care. */
export const xlsx: Format<XlsxLayout> = {
  inspect,
  copy: (file, { part, grid, columns, fillsMerges }) =>
    withWorkbook(file, { fillsMerges }, (recordsOf) =>
      scanCells(gridCells(recordsOf(part), grid, file.origin), columnNames(columns)),
    ),
  lineOf: (file, { part, grid, fillsMerges }, column, value) =>
    withWorkbook(file, { fillsMerges }, (recordsOf) => lineOfValue(recordsOf(part), grid, column, value)),
};
