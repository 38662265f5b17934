import { TrainedModel } from '../models/trained-model.ts';
import type { Node } from '../pipeline/node/node.ts';
import type { Session } from '../pipeline/session.ts';
import type { DataSets } from './data-sets.ts';
import { extensionOf } from './extension.ts';
import { EARLIER_MODEL } from './model/predict.ts';
import { loadFromCatalog } from './post/post-context.ts';

/** The nodes that a definition's extension adds to this run, if it has one. */
export function extensionNodes(session: Session, dataSets: DataSets): Node[] {
  const extension = extensionOf(session.code.definition);
  if (!extension) return [];
  return extension.nodes({
    session,
    dataSets,
    loadFromCatalog,
    earlierModel: EARLIER_MODEL,
    loadModel: (checkpoint) => TrainedModel.load(session.store, checkpoint),
  });
}
