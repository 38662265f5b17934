import type { MartStep } from '../pipeline/definition.ts';
import type { Node } from '../pipeline/node.ts';
import { buildTable, storing } from './build-table.ts';
import type { DataSets } from './data-sets.ts';
import { tableStep } from './steps.ts';

export function martNode(dataSets: DataSets, mart: MartStep, layer: string): Node {
  const step = tableStep('mart', mart);
  const { tables, ...reads } = dataSets.resolve(step, mart.inputs);
  return {
    id: `mart:${mart.output}`,
    stage: 'mart',
    step,
    ...reads,
    async prepare(scope) {
      const context = scope.context({
        get outputPath(): string {
          return scope.outputPath(layer);
        },
      });
      return storing(scope, await buildTable(mart.build, await tables(scope), context));
    },
  };
}
