import { TrainedModel } from '../models/trained-model.ts';
import { extensionOf } from './extension.ts';
import { EARLIER_MODEL } from './model/ids.ts';
import type { NodeKind } from './node-kind.ts';
import { loadFromCatalog } from './post/post-context.ts';

/** The steps that a recipe adds. */
export const extensionKind: NodeKind = {
  outputs: ({ definition }) => (extensionOf(definition)?.outputs ?? []).map((output) => [output]),
  nodes: ({ session, definition, dataSets }) =>
    extensionOf(definition)?.nodes({
      session,
      dataSets,
      loadFromCatalog,
      earlierModel: EARLIER_MODEL,
      loadModel: (checkpoint) => TrainedModel.load(session.store, checkpoint),
    }) ?? [],
  wanted: (_, own) => own,
};
