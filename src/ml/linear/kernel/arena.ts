import { UserError } from '../../../errors/user-error.ts';

const PAGE_BYTES = 2 ** 16;
const MOST_PAGES = 2 ** 16;
const CACHE_LINE = 64;

// The garbage collector does not count shared memory, so a series of fits would pile it up unless each reused the last
// arena.
let spare: WeakRef<WebAssembly.Memory> | undefined;

/** The memory that a fit shares with its kernel and threads. An array's `byteOffset` is its address there. */
export class Arena {
  readonly memory = spare?.deref() ?? new WebAssembly.Memory({ initial: 1, maximum: MOST_PAGES, shared: true });
  // To the kernel, address zero means none.
  #used = CACHE_LINE;

  constructor() {
    spare = undefined;
  }

  /** The content is arbitrary. Zeros follow it, for the kernel's reads past the last row. */
  floats(length: number): Float64Array {
    const address = this.#reserve(length * 8);
    return new Float64Array(this.memory.buffer, address, length);
  }

  words(length: number): Uint32Array {
    const address = this.#reserve(length * 4);
    return new Uint32Array(this.memory.buffer, address, length);
  }

  /** Hands the memory to the next fit. No thread may still use it. */
  release(): void {
    spare = new WeakRef(this.memory);
  }

  #reserve(bytes: number): number {
    const address = this.#used;
    this.#used += (Math.ceil(bytes / CACHE_LINE) + 1) * CACHE_LINE;
    const pages = Math.ceil(this.#used / PAGE_BYTES);
    if (pages >= MOST_PAGES) {
      throw new UserError('the fit needs over 4 GiB, at 8 bytes for each value. Use a sample, or fewer features.');
    }
    const missing = pages - this.memory.buffer.byteLength / PAGE_BYTES;
    if (missing > 0) this.memory.grow(missing);
    new Uint8Array(this.memory.buffer, address + bytes, this.#used - address - bytes).fill(0);
    return address;
  }
}
