import { messageOf, UserError } from '../../errors/user-error.ts';
import { writeParquet } from '../../table/parquet.ts';
import { rawSql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { pathList } from '../files/source-file.ts';
import type { Format } from './format.ts';

function readInPlace(paths: readonly string[]): string {
  return `FROM read_parquet(${pathList(paths)}, hive_partitioning = false)`;
}

export const parquet: Format = {
  async inspect(file) {
    const schema = await Table.fromSql(rawSql(readInPlace([file.path])))
      .schema()
      .catch((error: unknown) => {
        const reason = messageOf(error).split('\n')[0]!.replaceAll(file.path, file.origin);
        throw new UserError(`${file.origin} is a Parquet file that is cut short or damaged: ${reason}`);
      });
    return { format: 'parquet', columns: schema.map(({ name, sqlType }) => ({ name, sqlType })), detected: {} };
  },
  readInPlace,
  async write(table, path, { compression }) {
    await writeParquet(table, path, compression);
  },
};
