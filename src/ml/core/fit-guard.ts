import { AsyncLocalStorage } from 'node:async_hooks';
import { UserError } from '../../errors/user-error.ts';

const refusal = new AsyncLocalStorage<string>();

/** Runs code in which any fit fails with this message. */
export function withoutFitting<T>(message: string, work: () => Promise<T>): Promise<T> {
  return refusal.run(message, work);
}

export function checkFittingIsAllowed(): void {
  const message = refusal.getStore();
  if (message !== undefined) throw new UserError(message);
}
