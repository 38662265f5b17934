import type { MartStep } from '../../pipeline/definition.ts';
import type { Node } from '../../pipeline/node/node.ts';
import type { NodeHead } from '../../pipeline/node/node-head.ts';
import type { Session } from '../../pipeline/session.ts';
import { buildTable, storing } from '../build-table.ts';
import type { DataSets } from '../data-sets.ts';
import type { NodeKind } from '../node-kind.ts';
import { stepNodes } from '../partitions/step-nodes.ts';
import { martSteps, tableStep } from '../steps.ts';
import { martId } from './ids.ts';

function martNodes(session: Session, dataSets: DataSets, mart: MartStep, layer: string): Node[] {
  const step = tableStep('mart', mart);
  const { tables, ...reads } = dataSets.resolve(step, mart.inputs);
  const head: NodeHead = { id: martId(mart), stage: 'mart', step, ...reads };
  return stepNodes(session, head, {
    partitionBy: mart.partitionBy,
    inputNames: mart.inputs,
    inputs: tables,
    build(scope, inputs) {
      const context = scope.context({
        get outputPath(): string {
          return scope.outputPath(layer);
        },
      });
      return buildTable(mart.build, inputs, context);
    },
    store: storing,
  });
}

export const martKind: NodeKind = {
  outputs: ({ definition }) =>
    martSteps(definition).map(({ mart, layer }) => [
      { name: mart.output, node: martId(mart), table: 'table', stage: 'mart', step: tableStep('mart', mart), layer },
    ]),
  nodes: ({ session, definition, dataSets }) =>
    martSteps(definition).flatMap(({ mart, layer }) => martNodes(session, dataSets, mart, layer)),
  wanted: ({ hasTag, definition }) => (hasTag('mart') ? martSteps(definition).map(({ mart }) => martId(mart)) : []),
};
