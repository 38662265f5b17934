import { constants } from 'node:fs';
import { appendFile, copyFile, link, readFile, rename, rm, rmdir, stat, writeFile } from 'node:fs/promises';
import { dirname, join, posix, resolve } from 'node:path';
import { hasCode } from '../../errors/user-error.ts';
import { replaceFile, withDraft } from '../../native/replace-file.ts';
import type { Export, Plan } from '../../pipeline/plan.ts';
import type { Products } from '../../store/checkpoints.ts';
import { hashFile, stampOf } from '../../store/objects.ts';
import { isWithin } from '../../store/project-folder.ts';
import { unlessMissing } from '../../store/storage/folder-storage.ts';
import type { Store } from '../../store/store.ts';
import { mapInBatches } from '../../values/concurrency.ts';

/** One line for each file that cairnml wrote. Steps that end at once each append their own. */
const JOURNAL = '.cairnml-outputs';

export interface WrittenFile {
  /** From the output folder. */
  readonly path: string;
  /** The hash of the bytes that were written. */
  readonly object: string;
  /** While the file has this stamp, it has those bytes. */
  readonly stamp?: string;
  /** Absent for a file that is the user's, because a catalog entry or a step's own code placed it. */
  readonly pipeline?: string;
}

/** The copies that a node's results get. */
export function copiesOf(pipeline: string, exports: readonly Export[], products: Products): WrittenFile[] {
  const { tables = {}, files = {}, outputs = {} } = products;
  const copies = exports.flatMap((copy): WrittenFile[] => {
    if ('filesIn' in copy)
      return Object.entries(files).map(([name, object]) => ({
        path: posix.join(copy.filesIn, name),
        object,
        pipeline,
      }));
    const table = tables[copy.table];
    return table ? [{ path: copy.path, object: table.object, pipeline }] : [];
  });
  return [...copies, ...Object.entries(outputs).map(([path, object]) => ({ path, object }))];
}

function parseLine(line: string): WrittenFile[] {
  try {
    const file = JSON.parse(line);
    return typeof file.path === 'string' ? [file] : [];
  } catch {
    // A kill may have cut it short.
    return [];
  }
}

const lineOf = (file: WrittenFile): string => `\n${JSON.stringify(file)}`;

/** An output folder, which knows the files that cairnml wrote from all others. */
export class OutputFolder {
  readonly #store: Store;
  readonly #dir: string;
  readonly #written: Map<string, WrittenFile>;

  private constructor(store: Store, dir: string, written: readonly WrittenFile[]) {
    this.#store = store;
    this.#dir = dir;
    this.#written = new Map(written.map((file) => [file.path, file]));
  }

  static async open(store: Store, dir: string): Promise<OutputFolder> {
    const journal = (await unlessMissing(readFile(join(dir, JOURNAL), 'utf8'))) ?? '';
    return new OutputFolder(store, dir, journal.split('\n').flatMap(parseLine));
  }

  get written(): ReadonlyMap<string, WrittenFile> {
    return this.#written;
  }

  /** Size and time say too little: two runs' files may share both, and copying a project keeps them. */
  async #holds({ path, object }: WrittenFile): Promise<boolean> {
    const [target, known] = [resolve(this.#dir, path), this.#written.get(path)];
    if (!(await unlessMissing(stat(target)))?.isFile()) return false;
    if (known?.stamp === (await stampOf(target))) return known.object === object;
    return (await hashFile(target)) === object;
  }

  async #note(file: WrittenFile): Promise<void> {
    const noted = { ...file, stamp: await stampOf(resolve(this.#dir, file.path)) };
    if (lineOf(noted) === lineOf(this.#written.get(file.path)!)) return;
    this.#written.set(file.path, noted);
    await unlessMissing(appendFile(join(this.#dir, JOURNAL), lineOf(noted)));
  }

  /** In one step, so that no file is ever seen half written. */
  async #replace({ path }: WrittenFile, fill: (draft: string) => Promise<void>): Promise<void> {
    const target = resolve(this.#dir, path);
    await replaceFile(target, fill, { draftFolder: this.#store.storage.scratchDir }).catch((error: unknown) => {
      // Another run may have removed the folder while it was empty. A draft in it prevents that.
      if (!hasCode(error, 'EXDEV', 'ENOENT')) throw error;
      return replaceFile(target, fill);
    });
  }

  /** Writes files that have the same bytes once, as hard links to each other where the file system allows. */
  async write(twins: readonly WrittenFile[], fill: (draft: string) => Promise<void>): Promise<void> {
    const isHeld = await Promise.all(twins.map((file) => this.#holds(file)));
    const wanted = twins.filter((_, index) => !isHeld[index]);
    if (wanted.length > 0) {
      await withDraft(this.#store.storage.scratchDir, async (shared) => {
        await fill(shared);
        for (const file of wanted) await this.#replace(file, (draft) => link(shared, draft).catch(() => fill(draft)));
      });
    }
    // Only now, because each link changes the stamp of all. Another run in this folder may have removed one already.
    for (const file of twins) await unlessMissing(this.#note(file));
  }

  async copy(files: readonly WrittenFile[]): Promise<void> {
    const { storage, objects } = this.#store;
    const groups = new Map<string, WrittenFile[]>();
    for (const file of files) {
      // A file of the user's shares its bytes with no other.
      const key = file.pipeline === undefined ? file.path : file.object;
      groups.set(key, [...(groups.get(key) ?? []), file]);
    }
    await mapInBatches([...groups.values()], (twins) =>
      this.write(twins, async (draft) => {
        const { object } = twins[0]!;
        const local = !storage.isRemote && (await storage.localFile(`objects/${object}`));
        // A copy, never a link, so that editing an output cannot reach the store.
        await copyFile(local || (await objects.path(object)), draft, constants.COPYFILE_FICLONE);
      }),
    );
  }

  /** Takes files for cairnml's own, as long as they have these bytes. */
  claim(files: readonly WrittenFile[]): void {
    for (const file of files) if (!this.#written.has(file.path)) this.#written.set(file.path, file);
  }

  async move(from: string, path: string, pipeline: string): Promise<void> {
    await rename(join(this.#dir, from), join(this.#dir, path));
    await this.#note({ path, object: await hashFile(join(this.#dir, path)), pipeline });
  }

  /** Removes those of the files that are still as cairnml wrote them. The others are the user's from now on. */
  async remove(files: readonly WrittenFile[], unchangedSince: number): Promise<void> {
    const isOwn = async (file: WrittenFile): Promise<boolean> => {
      const target = resolve(this.#dir, file.path);
      if (!isWithin(this.#dir, target)) return false;
      // A step or a catalog entry may just have written the same bytes there.
      const isRewritten = file.stamp !== (await stampOf(target)) && (await stat(target)).mtimeMs >= unchangedSince;
      return !isRewritten && this.#holds(file);
    };
    // All are judged first, because removing a link changes the stamp of its twins.
    const areOwn = await mapInBatches(files, (file) => unlessMissing(isOwn(file)));
    for (const [index, { path }] of files.entries()) {
      this.#written.delete(path);
      if (!areOwn[index]) continue;
      const target = resolve(this.#dir, path);
      await rm(target, { force: true });
      // It fails for a folder that holds more.
      await rmdir(dirname(target)).catch(() => {});
    }
    const journal = [...this.#written.values()].map(lineOf).join('');
    await unlessMissing(
      stat(this.#dir).then(() => replaceFile(join(this.#dir, JOURNAL), (to) => writeFile(to, journal))),
    );
  }
}

/** Copies a node's results into the output folder. */
export async function exportOutputs(
  store: Store,
  { outputDir, request }: Plan,
  exports: readonly Export[],
  products: Products,
): Promise<void> {
  const copies = copiesOf(request.pipeline, exports, products);
  if (copies.length > 0) await (await OutputFolder.open(store, outputDir)).copy(copies);
}
