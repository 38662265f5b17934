import { denseMatrix, featureColumns } from '../../core/features.ts';
import { type Link, toProbabilities } from '../../core/link.ts';
import { lossOf, type OutOfFold } from '../member-fits.ts';

const ROUNDS = 20;

/** The loss of the members' raw scores, averaged by these counts. */
export function lossOfMix(counts: readonly number[], outOfFold: Omit<OutOfFold, 'rows'>, link: Link): number {
  const { outputs, labels } = outOfFold;
  const total = counts.reduce((sum, count) => sum + count);
  const mix = denseMatrix(
    outputs[0]!.map(() => new Float64Array()),
    labels.length,
  );
  for (const [index, column] of featureColumns(mix).entries()) {
    for (const [member, count] of counts.entries()) {
      const [scores, weight] = [outputs[member]![index]!, count / total];
      if (count > 0) for (let row = 0; row < column.length; row++) column[row]! += weight * scores[row]!;
    }
  }
  return lossOf(featureColumns(toProbabilities(link, mix)), outOfFold);
}

/** Caruana's ensemble selection: each round adds the member, new or not, that gives the mean the least loss. */
export function greedyWeights(outOfFold: OutOfFold, link: Link): number[] {
  let counts = outOfFold.outputs.map(() => 0);
  let best = { counts, loss: Number.POSITIVE_INFINITY };
  for (let round = 0; round < (counts.length > 1 ? ROUNDS : 1); round++) {
    const tried = counts.map((count, member) => counts.with(member, count + 1));
    const losses = tried.map((each) => lossOfMix(each, outOfFold, link));
    const loss = Math.min(...losses);
    counts = tried[losses.indexOf(loss)]!;
    if (loss < best.loss) best = { counts, loss };
  }
  const total = best.counts.reduce((sum, count) => sum + count);
  return best.counts.map((count) => count / total);
}
