import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Cores } from '../../../src/runtime/compute/cores.ts';

const NEVER = new AbortController().signal;

it('serves every job, and never hands out more cores than there are', async () => {
  const sharings = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1, maxLength: 9 });
  const property = fc.asyncProperty(fc.integer({ min: 1, max: 8 }), sharings, async (total, jobs) => {
    const cores = new Cores(total);
    let busy = 0;
    const work = async (sharing) => {
      const count = await cores.take(sharing, NEVER);
      busy += count;
      expect(busy).toBeLessThanOrEqual(total);
      await setImmediate();
      busy -= count;
      cores.giveBack(count);
    };
    await Promise.all(jobs.map(work));
  });
  await fc.assert(property, { seed: 1 });
});

it('lets a small job go once the large one before it is cancelled', async () => {
  const cores = new Cores(4);
  await cores.take(2, NEVER);
  const cancelling = new AbortController();
  const [large, small] = [cores.take(1, cancelling.signal), cores.take(2, NEVER)];
  cancelling.abort(new Error('cancelled'));
  await expect(large).rejects.toThrow('cancelled');
  expect(await small).toBe(2);
});
