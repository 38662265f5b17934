/** Where a fit saves its progress, in memory. By default it saves after every iteration. */
export function memorySnapshots(everyMs = 0) {
  const files = new Map();
  return { files, everyMs, load: async (name) => files.get(name), save: async (name, bytes) => files.set(name, bytes) };
}
