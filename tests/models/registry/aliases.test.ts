import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { aliasMoves, promote, rollBack } from '../../../src/models/registry/aliases.ts';
import { resolveModel } from '../../../src/models/registry/model-ref.ts';
import { modelPrefix, modelVersions, registerModel } from '../../../src/models/registry/versions.ts';
import { openStore } from '../../../src/store/store.ts';
import { createProject } from '../../support/project.ts';

function register(store, fingerprint, pipeline = 'churn') {
  const experiment = { pipeline, subdirs: [] };
  return registerModel(store, { fingerprint, experiment, runId: 'run', plan: 'p', checkpoint: 'c', metrics: {} });
}

async function storeWith(count) {
  const store = await openStore(createProject({}).path('store'));
  for (let version = 1; version <= count; version++) await register(store, `model ${version}`);
  return store;
}

const move = (store, version, alias = 'production') => promote(store, { name: 'churn', version }, alias);
const versionOf = async (store, ref) => (await resolveModel(store, ref)).version;

describe('versions', () => {
  it('gives each different model one number, however many register it at once', async () => {
    const store = await storeWith(0);
    const given = await Promise.all([...'abcabcdd'].map((fingerprint) => register(store, fingerprint)));
    const stored = await modelVersions(store, 'churn').all();
    expect(stored.map(({ version }) => version)).toEqual([1, 2, 3, 4]);
    expect(stored.map(({ fingerprint }) => fingerprint).sort()).toEqual([...'abcd']);
    for (const version of given) expect(version).toEqual(stored[version.version - 1]);
  });

  it('counts past 9, and apart for each pipeline', async () => {
    const store = await storeWith(11);
    await register(store, 'model 1', 'Churn');
    expect([await versionOf(store, 'churn@latest'), await versionOf(store, 'Churn@latest')]).toEqual([11, 1]);
  });
});

describe('aliases', () => {
  it('keeps every one of several moves that are made at once', async () => {
    const store = await storeWith(5);
    await Promise.all([1, 2, 3, 4, 5].map((version) => move(store, version)));
    const moves = await aliasMoves(store, 'churn', 'production').all();
    expect(moves.map(({ version }) => version).sort()).toEqual([1, 2, 3, 4, 5]);
    expect(await versionOf(store, 'churn@production')).toBe(moves.at(-1).version);
  });

  it('rolls back like a stack', async () => {
    const store = await storeWith(3);
    let count = 0;
    const property = fc.asyncProperty(fc.array(fc.constantFrom(1, 2, 3, 'back', 'back')), async (actions) => {
      const alias = `alias-${count++}`;
      const stack = [1];
      await move(store, 1, alias);
      for (const action of actions) {
        if (action !== 'back') {
          await move(store, action, alias);
          if (stack.at(-1) !== action) stack.push(action);
        } else if (stack.length === 1)
          await expect(rollBack(store, 'churn', alias)).rejects.toThrow('no version before');
        else await rollBack(store, 'churn', alias).then(() => stack.pop());
        expect(await versionOf(store, `churn@${alias}`)).toBe(stack.at(-1));
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 10 });
  });

  it.each(['latest', 'v2', '3', 'Prod', '../other', ''])('refuses the name "%s"', async (alias) => {
    const store = await storeWith(1);
    expect(() => move(store, 1, alias)).toThrow('cannot be an alias');
  });

  it('refuses a damaged move rather than fall back to the one before', async () => {
    const store = await storeWith(2);
    for (const version of [1, 2]) await move(store, version);
    writeFileSync(`${store.storage.location}/${modelPrefix('churn')}/aliases/production/2.json`, '{');
    await expect(resolveModel(store, 'churn')).rejects.toThrow('2.json in the store is missing or damaged');
  });
});

describe('references', () => {
  it('takes a name alone for production once there is one, and else for the latest', async () => {
    const store = await storeWith(3);
    expect(await versionOf(store, 'churn')).toBe(3);
    await move(store, 1);
    expect(await Promise.all(['churn', 'churn@2', 'churn@v2'].map((ref) => versionOf(store, ref)))).toEqual([1, 2, 2]);
  });

  it.each([
    ['chrun@1', 'unknown model "chrun". Did you mean "churn"?'],
    ['churn@3', 'Give a version from 1 to 2'],
    ['churn@stagin', 'Did you mean "staging"?'],
    ['churn@production', 'Set that alias with cairnml models promote.'],
  ])('explains %s', async (ref, message) => {
    const store = await storeWith(2);
    await move(store, 1, 'staging');
    await expect(resolveModel(store, ref)).rejects.toThrow(message);
  });
});
