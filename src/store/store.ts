import { Objects } from './objects.ts';
import { Records } from './record.ts';
import { FolderStorage } from './storage/folder-storage.ts';
import { isS3Url, type Storage } from './storage/storage.ts';

/** The truth about a project: its objects, checkpoints, runs and models. */
export class Store {
  readonly storage: Storage;
  readonly objects: Objects;

  constructor(storage: Storage) {
    this.storage = storage;
    this.objects = new Objects(storage);
  }

  records<T extends object>(prefix: string): Records<T> {
    return new Records<T>(this.storage, prefix);
  }
}

/** Opens the store in an absolute folder or at an `s3://` URL. Nothing is written until something is stored. */
export async function openStore(location: string): Promise<Store> {
  if (!isS3Url(location)) return new Store(new FolderStorage(location));
  const { S3Storage } = await import('./storage/s3/s3-storage.ts');
  return new Store(new S3Storage(location));
}
