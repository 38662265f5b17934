import { Objects } from './objects.ts';
import { ProjectFolder } from './project-folder.ts';
import { Records } from './record.ts';
import { FolderStorage } from './storage/folder-storage.ts';
import { isS3Url, type Storage } from './storage/storage.ts';

/** The truth about a project: its objects, checkpoints, runs and models. */
export class Store {
  readonly storage: Storage;
  readonly objects: Objects;
  readonly projectFolder: ProjectFolder;

  constructor(storage: Storage, projectDir?: string) {
    this.storage = storage;
    this.projectFolder = new ProjectFolder(storage.location, projectDir);
    this.objects = new Objects(storage, this.projectFolder);
  }

  records<T extends object>(prefix: string): Records<T> {
    return new Records<T>(this.storage, prefix, this.projectFolder);
  }
}

/** Opens the store in an absolute folder or at an `s3://` URL. Nothing is written until something is stored. */
export async function openStore(location: string, projectDir?: string): Promise<Store> {
  if (!isS3Url(location)) return new Store(new FolderStorage(location), projectDir);
  const { S3Storage } = await import('./storage/s3/s3-storage.ts');
  return new Store(new S3Storage(location), projectDir);
}
