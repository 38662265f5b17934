/** Something that may be a mistake, though the work can go on. */
export interface Warning {
  /** A stable camelCase name, such as `unseenCategories`, by which a user can allow it. */
  readonly code: string;
  readonly message: string;
  /** The column or step that it is about, where a user may want to allow just that one. */
  readonly subject?: string;
}

type Listener = (warning: Warning) => void;

// Not an AsyncLocalStorage, because DuckDB calls kernels outside any async context.
const listeners = new Set<Listener>();

/** Reports to whoever collects warnings, else as a process warning. */
export function warn(code: string, message: string, subject?: string): void {
  if (listeners.size === 0) process.emitWarning(message, { type: 'cairnml', code });
  for (const listener of listeners) listener(subject === undefined ? { code, message } : { code, message, subject });
}

/** Gathers every warning that this process raises while `work` runs, each once. */
export async function collectWarnings<T>(work: () => Promise<T>): Promise<{ result: T; warnings: Warning[] }> {
  const warnings = new Map<string, Warning>();
  const listener: Listener = (warning) => warnings.set(warning.message, warning);
  listeners.add(listener);
  try {
    return { result: await work(), warnings: [...warnings.values()] };
  } finally {
    listeners.delete(listener);
  }
}

/** Drops every warning that this process raises while `work` runs. */
export async function silenceWarnings<T>(work: () => Promise<T>): Promise<T> {
  const others = [...listeners];
  listeners.clear();
  try {
    return (await collectWarnings(work)).result;
  } finally {
    for (const listener of others) listeners.add(listener);
  }
}

/** Whether a pipeline's `allow` list, of `code` and `code:subject` entries, lets this pass. */
export function isAllowed(allow: readonly string[], { code, subject }: Omit<Warning, 'message'>): boolean {
  return allow.includes(code) || allow.includes(`${code}:${subject}`);
}
