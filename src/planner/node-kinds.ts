import { driftKind } from '../nodes/drift/drift-nodes.ts';
import { extensionKind } from '../nodes/extension-nodes.ts';
import { fitKind } from '../nodes/model/fit.ts';
import { encoderKind } from '../nodes/model/label-encoder.ts';
import { predictKind } from '../nodes/model/predict.ts';
import { splitKind } from '../nodes/model/split.ts';
import { thresholdKind } from '../nodes/model/threshold.ts';
import type { NodeKind } from '../nodes/node-kind.ts';
import { evaluateKind } from '../nodes/post/evaluate.ts';
import { postStepKind } from '../nodes/post/post-step.ts';
import { promotionKind, promotionRowsKind } from '../nodes/promotion/promotion-node.ts';
import { loadAndCheckKind, saveKind } from '../nodes/tables/catalog-nodes.ts';
import { featureKind } from '../nodes/tables/feature.ts';
import { joinKind } from '../nodes/tables/join.ts';
import { martKind } from '../nodes/tables/mart.ts';
import { overlapKind } from '../nodes/tables/overlap.ts';
import { targetKind } from '../nodes/tables/target.ts';
import { studyKind } from '../nodes/tuning/study-node.ts';

/** Every kind of node. A run does the wanted nodes in this order, each after those that it waits for. */
export const NODE_KINDS: readonly NodeKind[] = [
  loadAndCheckKind,
  martKind,
  targetKind,
  featureKind,
  joinKind,
  encoderKind,
  splitKind,
  fitKind,
  thresholdKind,
  predictKind,
  driftKind,
  overlapKind,
  studyKind,
  extensionKind,
  promotionRowsKind,
  // These wait for all that is needed above them.
  evaluateKind,
  postStepKind,
  saveKind,
  promotionKind,
];
