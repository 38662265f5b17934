import { warn } from '../../errors/warnings.ts';
import type { PipelineDefinition } from '../../pipeline/definition.ts';
import type { Node } from '../../pipeline/node/node.ts';
import { findColumn } from '../../table/schema.ts';
import { areComparable } from '../../table/verbs.ts';
import { whole } from '../../values/format.ts';
import type { NodeKind } from '../node-kind.ts';
import { automaticStep } from '../steps.ts';
import { targetId } from './ids.ts';

/** Warns of target rows that are both trained and tested on, which flatters the test metrics. */
function overlapNode(definition: PipelineDefinition): Node {
  const [trainId, testId] = [targetId(definition, 'train'), targetId(definition, 'test')];
  return {
    id: 'targetUser:overlap',
    stage: 'targetUser',
    step: automaticStep('overlap of train and test', 'overlap'),
    needs: [trainId, testId],
    async prepare(scope) {
      const train = await scope.table({ node: trainId, table: 'table' });
      const test = await scope.table({ node: testId, table: 'table' });
      return {
        keyParts: 'overlap',
        async run() {
          const [trainSchema, testSchema] = [await train.schema(), await test.schema()];
          const keys = scope.metadata(trainId).keys.filter((key) => {
            const other = findColumn(testSchema, key);
            return other && areComparable(findColumn(trainSchema, key)!, other);
          });
          const shared = keys.length === 0 ? 0 : await test.join(train, keys, 'semi').count();
          const what = keys.length > 3 ? 'values' : keys.join(' + ');
          const message = `${whole(shared)} test rows have the same ${what} as a training row, which flatters the test metrics.`;
          if (shared > 0) warn('targetOverlap', message);
          return { metadata: { shared } };
        },
      };
    },
  };
}

export const overlapKind: NodeKind = {
  nodes: ({ definition }) => (definition.model ? [overlapNode(definition)] : []),
  wanted: ({ hasTag }, own) => (hasTag('train') && hasTag('predict') ? own : []),
};
