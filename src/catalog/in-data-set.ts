import { UserError } from '../errors/user-error.ts';

/** Says in which data set a user's mistake lies. Other errors pass unchanged. */
export function inDataSet(name: string, error: unknown): unknown {
  return error instanceof UserError ? new UserError(`data set ${JSON.stringify(name)}: ${error.message}`) : error;
}

export function forDataSet<T>({ name }: { readonly name: string }, work: () => Promise<T>): Promise<T> {
  return work().catch((error: unknown) => {
    throw inDataSet(name, error);
  });
}
