import fc from 'fast-check';
import { expect, it } from 'vitest';
import { walkPlan } from '../../src/workflows/walk-plan.ts';

/** Walks a plan to its end, in as many walks as it takes, and notes the work in the order of its start and end. */
async function walkAll(nodes, perWalk = Number.POSITIVE_INFINITY) {
  const events = [];
  let [pending, mostPending, walks] = [0, 0, 0];
  const executor = {
    async run(node, { part }) {
      events.push(['start', node.id, part]);
      mostPending = Math.max(mostPending, ++pending);
      await new Promise(setImmediate);
      pending--;
      events.push(['end', node.id, part]);
      return { checkpoint: 'c', status: 'ran', ms: 0, parts: node.reports };
    },
    stop() {},
    isStopped: () => false,
    isSpent: (started) => started >= perWalk,
  };
  for (let plan = { nodes }; ; walks++) {
    const { ending, rest } = await walkPlan(JSON.parse(JSON.stringify(plan)), executor);
    if (!rest) return { status: ending.status, events, mostPending, walks: walks + 1 };
    plan = rest;
  }
}

it("stays below Temporal's 2,000 pending activities", async () => {
  const nodes = Array.from({ length: 21 }, (_, index) => ({ id: `n${index}`, waitsFor: [], partsFrom: 100 }));
  const { status, events, mostPending } = await walkAll(nodes);
  expect([status, events.length / 2]).toEqual(['completed', 2100]);
  expect(mostPending).toBeLessThan(2000);
});

it('takes the number of folds from a split that an earlier walk ran, or that the planner reused', async () => {
  const fit = { id: 'fit', waitsFor: ['split'], partsFrom: 'split' };
  const splits = [{ reports: 3 }, { done: '1', parts: 3 }, { reused: { 0: { parts: 3 } } }];
  for (const split of splits) {
    const { events } = await walkAll([{ id: 'split', waitsFor: [], ...split }, fit], 1);
    expect(events.filter(([kind, id]) => kind === 'end' && id === 'fit').map(([, , part]) => part)).toEqual([0, 1, 2]);
  }
});

it('runs each part that is left exactly once and after its inputs, however the walks are cut', async () => {
  const shape = fc.record({
    done: fc.array(fc.boolean(), { maxLength: 5 }),
    inputs: fc.array(fc.nat(), { maxLength: 3 }),
  });
  const property = fc.asyncProperty(
    fc.array(shape, { maxLength: 8 }),
    fc.integer({ min: 1, max: 9 }),
    async (shapes, cut) => {
      const nodes = shapes.map(({ done, inputs }, index) => ({
        id: `n${index}`,
        waitsFor: index === 0 ? [] : inputs.map((input) => `n${input % index}`),
        partsFrom: done.length,
        done: done.map(Number).join(''),
      }));
      const { status, events } = await walkAll(nodes, cut);
      expect(status).toBe('completed');
      for (const { id, done, waitsFor } of nodes) {
        const started = events.filter((event) => event[0] === 'start' && event[1] === id);
        expect(started.map(([, , part]) => part)).toEqual(
          [...done].flatMap((mark, part) => (mark === '0' ? part : [])),
        );
        const lastInput = events.findLastIndex((event) => waitsFor.includes(event[1]));
        for (const event of started) expect(events.indexOf(event)).toBeGreaterThan(lastInput);
      }
    },
  );
  await fc.assert(property, { seed: 19, numRuns: 200 });
});
