import { executePipeline } from 'cairnml/workflows';

/** Trains, and predicts only with a model that is good enough. */
export async function trainThenPredict(published, leastAuc) {
  const { metrics } = await executePipeline(published, { tags: ['train'] });
  if (metrics.val.auc < leastAuc) return { predicted: false, auc: metrics.val.auc };
  const { outputDir } = await executePipeline(published, { tags: ['predict'] });
  return { predicted: true, auc: metrics.val.auc, outputDir };
}
