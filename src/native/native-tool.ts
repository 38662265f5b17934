import { join } from 'node:path';
import { cacheFolder } from './cache-folder.ts';

/** A Python wheel, which is a plain zip file and needs no Python to run. */
export interface Wheel {
  /** The platform part of the wheel's file name, such as `macosx_12_0_arm64`. */
  readonly tag: string;
  readonly sha256: string;
}

/** An archive on a project's release page: a zip file, or a gzipped tar file. */
export interface Release {
  readonly url: string;
  /** A pinned hash, or the address of a list in the format of `sha256sum`. */
  readonly checksum: { readonly sha256: string } | { readonly listUrl: string };
}

/** A place that a tool can be fetched from. Sources with one name and version share an entry in the cache. */
export type Source = {
  /** The package's name there. */
  readonly name: string;
  readonly version: string;
  /** What a user must be told of a source that is a last resort. Even in the cache, it yields to an installed copy. */
  readonly caveat?: string;
} & (
  | { readonly kind: 'conda' }
  | { readonly kind: 'pip'; readonly wheel: Wheel | undefined }
  | { readonly kind: 'release'; readonly release: Release | undefined }
);

/** A pinned binary that npm does not carry, and the places that it can come from on this platform. */
export interface NativeTool {
  readonly title: string;
  /** The environment variable that names a copy of the user's own. */
  readonly setting: string;
  readonly fileName: string;
  /** The best first. */
  readonly sources: readonly Source[];
  findInstalled(): Promise<string | undefined>;
}

export interface FindOptions {
  /** False gives a `NotFetchedError` in place of a download. */
  readonly mayFetch?: boolean;
  /** Called only while a tool is being fetched. It counts bytes, and `total` is absent where it is not known. */
  onProgress?(progress: { tool: string; done: number; total?: number }): void;
  /** Called after a fetch from a last resort, with the reason why each better source failed. */
  onFailedSource?(reason: string): void;
}

/** The key of this machine in a table of wheels, such as `linux-x64`. */
export const PLATFORM = `${process.platform}-${process.arch}`;

/** Where the cache keeps a tool that came from this source. */
export function cachedPath({ fileName }: NativeTool, { name, version }: Source): string {
  return join(cacheFolder(), `${name}-${version}-${PLATFORM}`, fileName);
}
