import { expect, it } from 'vitest';
import { referencePage } from '../../scripts/ml-reference.ts';

it('docs/ml-reference.md is current (add --update to write it)', async () => {
  await expect(referencePage()).toMatchFileSnapshot('../../docs/ml-reference.md');
});
