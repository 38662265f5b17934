import { messageOf, UserError } from '../errors/user-error.ts';
import { PlanError } from '../pipeline/problems.ts';

const TRANSIENT_CODES =
  /^(ECONN(RESET|REFUSED|ABORTED)|ETIMEDOUT|EPIPE|EAI_AGAIN|ENOTFOUND|E(HOST|NET)(UNREACH|DOWN)|EIO|EBUSY|EAGAIN|E[MN]FILE|ESTALE|UND_ERR_\w+)$/;
const TRANSIENT_TEXT = /^IO Error|^fetch failed|socket hang up|\b(ECONNRESET|ECONNREFUSED|ETIMEDOUT|EAI_AGAIN|EIO)\b/;
const NO_DISK = /\b(ENOSPC|EDQUOT)\b|No space left on device|Disk quota exceeded|max_temp_directory_size/;
const NO_MEMORY = /Out of Memory Error|Array buffer allocation failed|bad_alloc|\bENOMEM\b|could not allocate memory/i;

function causesOf(error: unknown): Error[] {
  const causes: Error[] = [];
  for (let cause = error; cause instanceof Error && !causes.includes(cause); cause = cause.cause) causes.push(cause);
  return causes;
}

export function isDiskFull(error: unknown): boolean {
  return NO_DISK.test(messageOf(error));
}

/** The same error, or one that says plainly which resource ran out. */
export function explainFault(error: unknown): unknown {
  const [detail] = messageOf(error).split('\n');
  if (isDiskFull(error)) {
    return new UserError(`the disk is full (${detail}). Free some space, as with cairnml gc, or move engine.store.`);
  }
  if (NO_MEMORY.test(messageOf(error))) {
    return new UserError(`out of memory (${detail}). Raise memory or lower threads in engine.yml, or use fewer rows.`);
  }
  return error;
}

/**
 * Whether another attempt may succeed. Errors are taken to be deterministic unless they look like I/O or the network,
 * say `retryable: true`, or come from a node that talks to another system.
 */
export function isRetryable(error: unknown, isRemote = false): boolean {
  if (error instanceof UserError) return error instanceof PlanError && 'retryable' in error;
  const looksTransient = causesOf(error).some((cause) => {
    const { code, retryable, name } = cause as Error & { code?: unknown; retryable?: unknown };
    return (
      retryable === true ||
      name === 'TimeoutError' ||
      TRANSIENT_CODES.test(String(code)) ||
      TRANSIENT_TEXT.test(cause.message)
    );
  });
  const isBug = [TypeError, ReferenceError, SyntaxError, RangeError].some((kind) => error instanceof kind);
  return looksTransient || (isRemote && !isBug);
}
