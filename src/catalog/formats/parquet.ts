import { messageOf, UserError } from '../../errors/user-error.ts';
import { typeNoteKey, writeParquet } from '../../table/duckdb/parquet.ts';
import { foldName, type Schema } from '../../table/schema.ts';
import { rawSql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { lostNanoseconds, notedType } from '../../table/types/stored-type.ts';
import { pathList, type SourceFile } from '../files/source-file.ts';
import type { Format, Inspection, StoredColumn } from './format.ts';
import { type Footer, readVerifiedFooter } from './parquet-footer.ts';

const WIDEST_DECIMAL = 38;

function readInPlace(paths: readonly string[]): string {
  return `FROM read_parquet(${pathList(paths)}, hive_partitioning = false)`;
}

async function describe(file: SourceFile): Promise<[Schema, Footer]> {
  try {
    return [await Table.fromSql(rawSql(readInPlace([file.path]))).schema(), await readVerifiedFooter(file.path)];
  } catch (error) {
    const reason = messageOf(error).split('\n')[0]!.replaceAll(file.path, file.origin);
    throw new UserError(`${file.origin} is a Parquet file that is cut short or damaged: ${reason}`);
  }
}

/** Reports what DuckDB would change without a word. */
function checkFields({ origin }: SourceFile, { fields }: Footer, { options, warn }: Inspection): void {
  const seen = new Set<string>();
  for (const { path, precision = 0, hasNanoseconds } of fields) {
    const [name, key] = [path[0]!, JSON.stringify(path.map(foldName))];
    if (seen.has(key)) {
      const twin = JSON.stringify(path.join('.'));
      warn('repeatedColumns', `${origin} has the name ${twin} twice (names ignore case), so the second ends in _1.`);
    }
    seen.add(key);
    if (options.columns?.every((kept) => kept !== name && !kept.startsWith(`${name}.`))) continue;
    if (hasNanoseconds) warn('lostNanoseconds', lostNanoseconds(name));
    if (precision > WIDEST_DECIMAL) {
      throw new UserError(
        `column ${JSON.stringify(name)} of ${origin} is a decimal of ${precision} digits, and a table holds 38. ` +
          'Save it as a narrower decimal, a double or text, or list only the others in columns.',
      );
    }
  }
}

/** Parquet has no duration. pandas and Polars write integers, and note their unit in an Arrow schema. */
async function durationUnits({ metadata }: Footer): Promise<Map<string, string>> {
  const note = metadata.get('ARROW:schema');
  if (!note) return new Map();
  const { DataType, MessageReader, TimeUnit } = await import('apache-arrow');
  try {
    const { fields } = new MessageReader(Buffer.from(note, 'base64')).readSchema()!;
    return new Map(
      fields.flatMap(({ name, type }) =>
        DataType.isDuration(type) ? [[name, `${TimeUnit[type.unit].toLowerCase()}s`]] : [],
      ),
    );
  } catch {
    // The note may name a type that is too new for this library, and the file is readable without it.
    return new Map();
  }
}

export const parquet: Format = {
  async inspect(file, inspection) {
    const [schema, footer] = await describe(file);
    checkFields(file, footer, inspection);
    const units = inspection.hasParts ? await durationUnits(footer) : undefined;
    const columns = schema.map(({ name, sqlType }): StoredColumn => {
      const noted = notedType(footer.metadata.get(typeNoteKey(name)), sqlType, 'parquet');
      return noted ? { name, sqlType: noted, isEncoded: true } : { name, sqlType, durationUnit: units?.get(name) };
    });
    return { format: 'parquet', columns, detected: {} };
  },
  readInPlace,
  async write(table, path, { compression }) {
    await writeParquet(table, path, compression);
  },
};
