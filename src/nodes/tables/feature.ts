import { UserError, unknownName } from '../../errors/user-error.ts';
import { isAllowed } from '../../errors/warnings.ts';
import { withoutFitting } from '../../ml/core/estimator.ts';
import type { FeatureStep, PipelineDefinition } from '../../pipeline/definition.ts';
import type { Node } from '../../pipeline/node/node.ts';
import type { NodeHead } from '../../pipeline/node/node-head.ts';
import type { Settings } from '../../pipeline/plan.ts';
import type { Session } from '../../pipeline/session.ts';
import type { DataType } from '../../store/runs.ts';
import { columnNames } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { buildTable } from '../build-table.ts';
import { type DataSets, splitOutputs } from '../data-sets.ts';
import type { NodeKind } from '../node-kind.ts';
import { stepNodes } from '../partitions/step-nodes.ts';
import { inputNames, labelSplits, splitsOf, tableStep } from '../steps.ts';
import { featureId } from './ids.ts';
import { isInKeyOrder, refuseRepeats } from './repeated-keys.ts';

export type JoinedStage = 'feature' | 'label';

const FIT_REFUSAL =
  'nothing may be fitted in a feature, because test rows would leak into it. Move the stage to model.preprocess, ' +
  "or add 'fitInFeature' to the pipeline's allow list.";

/** The columns that must tell a step's rows apart. */
export function uniqueColumns({ joinKeys, asOf }: FeatureStep): readonly string[] {
  return asOf ? [...joinKeys, asOf.time] : joinKeys;
}

/** A feature or the label, for one split. It is stored in key order, which lets the join go by position. */
function featureNodes(
  session: Session,
  dataSets: DataSets,
  stage: JoinedStage,
  feature: FeatureStep,
  dataType: DataType,
): Node[] {
  const step = tableStep(stage, feature);
  const names = inputNames(feature, dataType);
  const { tables, ...reads } = dataSets.resolve(step, names ?? [], dataType);
  const keys = uniqueColumns(feature);
  const fix = `Aggregate to one row per ${keys.join(' + ')}, or add a column to joinKeys.`;
  const head: NodeHead = { id: featureId(stage, feature, dataType), stage, step, dataType, ...reads };
  return stepNodes(session, head, {
    partitionBy: feature.partitionBy,
    inputNames: names ?? [],
    inputs(scope) {
      if (!names) throw new UserError(`the pipeline has ${dataType} rows, but inputs.${dataType} is missing. Add it.`);
      if (keys.length === 0)
        throw new UserError('joinKeys is empty. Name the columns that match it to the target rows.');
      return tables(scope);
    },
    build(scope, inputs) {
      const build = async (): Promise<Table> => {
        const table = await buildTable(feature.build, inputs, scope.context());
        await table.schema();
        return table;
      };
      const mayFit =
        stage === 'label' || isAllowed(scope.session.settings.allow, { code: 'fitInFeature', subject: step.name });
      return mayFit ? build() : withoutFitting(FIT_REFUSAL, build);
    },
    async store(scope, table) {
      const schema = await table.schema();
      const missing = keys.find((key) => !columnNames(schema).includes(key));
      if (missing)
        throw unknownName(feature.joinKeys.includes(missing) ? 'join key' : 'asOf time', missing, columnNames(schema));
      if (schema.length === keys.length)
        throw new UserError(`it has no column but its keys. Select the ${stage}'s values too.`);
      const sorted = table.orderBy(...keys);
      return {
        keyParts: await scope.fingerprint(sorted),
        schemas: { table: schema },
        async run(workspace) {
          const isOrdered = await isInKeyOrder(table, keys);
          const stored = await workspace.saveTable(isOrdered ? table : sorted);
          if (!isOrdered) await refuseRepeats(await workspace.openTable(stored), keys, fix);
          return { tables: { table: stored } };
        },
      };
    },
  });
}

function joinedSteps(definition: PipelineDefinition, settings: Settings): [JoinedStage, FeatureStep, DataType[]][] {
  const { features = [], label } = definition;
  const steps: ReturnType<typeof joinedSteps> = features.map((spec) => ['feature', spec, splitsOf(definition)]);
  return label ? [...steps, ['label', label, labelSplits(definition, settings)]] : steps;
}

export const featureKind: NodeKind = {
  outputs: ({ definition, settings }) =>
    joinedSteps(definition, settings).map(([stage, spec, splits]) =>
      splitOutputs(stage, spec, splits, (split) => featureId(stage, spec, split)),
    ),
  nodes: ({ session, definition, settings, dataSets }) =>
    joinedSteps(definition, settings).flatMap(([stage, spec, splits]) =>
      splits.flatMap((split) => featureNodes(session, dataSets, stage, spec, split)),
    ),
};
