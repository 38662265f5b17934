import { type Axis, snap } from '../axis.ts';
import { drawNormal, normalCdf, SQRT_TWO_PI } from '../normal.ts';
import type { Random } from '../random.ts';
import type { Point } from './unit-cube.ts';

/**
 * A density on the unit cube: a weighted bump around each point, over a flat floor with the weight of an average bump.
 * A bump spans all axes at once, so the density knows which values go well together. Along a numeric axis it is a
 * normal curve cut off at the ends, and its width is a standard deviation. Along a categorical axis its width is the
 * chance of drawing the choice anew.
 */
export class ParzenEstimator {
  readonly #axes: readonly Axis[];
  readonly #points: readonly Point[];
  readonly #widths: readonly number[];
  readonly #shares: readonly number[];
  readonly #logPeaks: readonly number[];
  readonly #floor: number;

  constructor(axes: readonly Axis[], points: readonly Point[], weights: readonly number[], widths: readonly number[]) {
    this.#axes = axes;
    this.#points = points;
    this.#widths = widths;
    this.#floor = 1 / (points.length + 1);
    const total = weights.reduce((sum, weight) => sum + weight, 0);
    this.#shares = weights.map((weight) => ((1 - this.#floor) * weight) / total);
    this.#logPeaks = points.map((point, index) => {
      let logPeak = Math.log(this.#shares[index]!);
      for (let at = 0; at < point.length; at++) logPeak += Math.log(this.#peak(point[at]!, at));
      return logPeak;
    });
  }

  #peak(center: number, at: number): number {
    const { isCategorical, count } = this.#axes[at]!;
    const width = this.#widths[at]!;
    if (isCategorical) return width + (1 - width) * count;
    return 1 / (SQRT_TWO_PI * width * (normalCdf((1 - center) / width) - normalCdf(-center / width)));
  }

  draw(random: Random): Point {
    let remaining = random();
    const center = this.#points.find((_, index) => {
      remaining -= this.#shares[index]!;
      return remaining < 0;
    });
    return this.#axes.map((axis, at) => {
      const width = this.#widths[at]!;
      if (!center) return snap(axis, random());
      if (axis.isCategorical) return random() < width ? snap(axis, random()) : center[at]!;
      for (;;) {
        const position = center[at]! + width * drawNormal(random);
        if (position >= 0 && position <= 1) return snap(axis, position);
      }
    });
  }

  logDensity(point: Point): number {
    const axes = this.#axes;
    const falls = this.#widths.map((width, at) =>
      axes[at]!.isCategorical ? Math.log(this.#peak(0, at) / width) : 0.5 / width ** 2,
    );
    let density = this.#floor;
    for (let index = 0; index < this.#points.length; index++) {
      const center = this.#points[index]!;
      let logHeight = this.#logPeaks[index]!;
      for (let at = 0; at < point.length; at++) {
        const distance = point[at]! - center[at]!;
        logHeight -= falls[at]! * (distance !== 0 && axes[at]!.isCategorical ? 1 : distance * distance);
      }
      density += Math.exp(Math.min(logHeight, 700));
    }
    return Math.log(density);
  }
}
