import type { MartStep } from '../../pipeline/definition.ts';
import type { Node } from '../../pipeline/node/node.ts';
import type { Session } from '../../pipeline/session.ts';
import { buildTable, storing } from '../build-table.ts';
import type { DataSets } from '../data-sets.ts';
import type { NodeHead } from '../partitions/part-node.ts';
import { stepNodes } from '../partitions/step-nodes.ts';
import { tableStep } from '../steps.ts';

export function martNodes(session: Session, dataSets: DataSets, mart: MartStep, layer: string): Node[] {
  const step = tableStep('mart', mart);
  const { tables, ...reads } = dataSets.resolve(step, mart.inputs);
  const head: NodeHead = { id: `mart:${mart.output}`, stage: 'mart', step, ...reads };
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
