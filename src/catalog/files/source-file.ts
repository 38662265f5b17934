export interface SourceFile {
  /** Where the bytes are. */
  readonly path: string;
  /** The user's own path, for Hive partitions and messages. */
  readonly origin: string;
}
