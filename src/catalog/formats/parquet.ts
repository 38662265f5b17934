import { messageOf, UserError } from '../../errors/user-error.ts';
import { exactPath, writeParquet } from '../../table/parquet.ts';
import type { Scan } from '../../table/relation.ts';
import { Table } from '../../table/table.ts';
import type { SourceFile } from '../files/source-file.ts';
import type { Format } from './format.ts';

async function scan({ path }: SourceFile): Promise<Scan> {
  return { kind: 'scan', query: `FROM read_parquet(${exactPath(path)}, hive_partitioning = false)`, identity: path };
}

export const parquet: Format = {
  async inspect(file) {
    const schema = await new Table(await scan(file)).schema().catch((error: unknown) => {
      const reason = messageOf(error).split('\n')[0]!.replaceAll(file.path, file.origin);
      throw new UserError(`${file.origin} is a Parquet file that is cut short or damaged: ${reason}`);
    });
    return { format: 'parquet', columns: schema.map(({ name, sqlType }) => ({ name, sqlType })), detected: {} };
  },
  scan,
  async write(table, path, { compression }) {
    await writeParquet(table, path, compression);
  },
};
