import { listNames, UserError } from '../../errors/user-error.ts';
import { isAllowed, warn } from '../../errors/warnings.ts';
import { loadTrainingRecord, type ModelMetadata } from '../../models/stored-model.ts';
import { checkModelInputs } from '../../models/trained-model.ts';
import type { DriftLimits } from '../../pipeline/definition.ts';
import type { Node } from '../../pipeline/node/node.ts';
import type { NodeId } from '../../pipeline/node/node-id.ts';
import { percent } from '../../values/format.ts';
import { modelIdOf } from '../model/ids.ts';
import type { NodeKind } from '../node-kind.ts';
import { automaticStep } from '../steps.ts';
import { joinId } from '../tables/ids.ts';
import { DRIFT_ID, DRIFT_LIMITS_ID, type DriftMetadata, type InputDrift } from './ids.ts';
import { measureDrift } from './measure.ts';
import type { InputProfile } from './profile.ts';

const MOST_LISTED = 5;

function describe({ name, psi, nullRate, unseen }: InputDrift): string {
  // A share that rounds to 0% counts as none, so that a stray null is not reported as a change.
  const [before, now] = [nullRate.train, nullRate.test].map((share) => percent(share < 0.0005 ? 0 : share));
  return [
    `"${name}" has a PSI of ${psi.toFixed(3)}`,
    before !== now && `is missing in ${now} of the rows (${before} in training)`,
    unseen?.rows && `has ${unseen.rows} rows of unseen categories, such as ${listNames(unseen.examples)}`,
  ]
    .filter(Boolean)
    .join(', and ');
}

function enforce({ warnAbove = Infinity, failAbove = Infinity }: DriftLimits, inputs: readonly InputDrift[]): void {
  const failing = inputs.filter(({ psi }) => psi > failAbove);
  if (failing.length > 0) {
    const more = failing.length > MOST_LISTED ? `; and ${failing.length - MOST_LISTED} more` : '';
    throw new UserError(
      `the test rows have drifted beyond failAbove (${failAbove}): ${failing.slice(0, MOST_LISTED).map(describe).join('; ')}${more}. ` +
        `Check the data, retrain, or add 'drift:${failing[0]!.name}' to the pipeline's allow list.`,
    );
  }
  for (const input of inputs.filter(({ psi }) => psi > warnAbove)) {
    warn('drift', `the test rows have drifted beyond warnAbove (${warnAbove}): ${describe(input)}.`, input.name);
  }
}

function measureNode(modelId: NodeId<ModelMetadata>): Node<DriftMetadata> {
  return {
    id: DRIFT_ID,
    stage: 'model',
    step: automaticStep('drift of the test rows', 'drift'),
    needs: [joinId('test'), modelId],
    async prepare(scope) {
      const test = await scope.table({ node: joinId('test'), table: 'table' });
      return {
        keyParts: 'drift',
        async run() {
          checkModelInputs(scope.metadata(modelId), await test.schema());
          const { profiles } = await loadTrainingRecord<InputProfile>(
            scope.session.store,
            scope.checkpoints(modelId)[0]!,
          );
          return { metadata: await measureDrift(test, profiles) };
        },
      };
    },
  };
}

/** Checks the limits apart from measuring, so that a run that fails the check still has its measurements to show. */
function limitsNode(limits: DriftLimits): Node {
  return {
    id: DRIFT_LIMITS_ID,
    stage: 'model',
    step: { ...automaticStep('drift limits', 'drift'), landmarks: [['drift']] },
    needs: [DRIFT_ID],
    async prepare(scope) {
      const { allow } = scope.session.settings;
      return {
        keyParts: [limits, allow],
        async run() {
          const { inputs } = scope.metadata(DRIFT_ID).drift;
          enforce(
            limits,
            inputs.filter(({ name }) => !isAllowed(allow, { code: 'drift', subject: name })),
          );
          return {};
        },
      };
    },
  };
}

/** Compares the test rows with those that the run's model was trained on. */
export const driftKind: NodeKind = {
  nodes: ({ definition, definition: { model }, settings }) =>
    model ? [measureNode(modelIdOf(definition, settings)), ...(model.drift ? [limitsNode(model.drift)] : [])] : [],
  wanted: ({ definition, hasTag }) => (definition.model && hasTag('predict') ? [DRIFT_ID] : []),
};
