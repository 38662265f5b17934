import type { Random } from '../../values/random.ts';
import { type Axis, snap } from '../axis.ts';
import { drawNormal, normalCdf, SQRT_TWO_PI } from '../statistics.ts';
import type { Point } from './unit-cube.ts';

// Bounds on the logarithm of a bump's height: below, it adds nothing to the floor, and above, it would overflow.
const NEGLIGIBLE = -50;
const GREATEST = 700;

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
  readonly #logPeaks: Float64Array;
  /** The points again, end to end. */
  readonly #centers: Float64Array;
  /** How fast a bump's logarithm falls with the squared distance along each axis. */
  readonly #falls: Float64Array;
  readonly #categorical: Uint8Array;
  readonly #floor: number;

  constructor(axes: readonly Axis[], points: readonly Point[], weights: readonly number[], widths: readonly number[]) {
    this.#axes = axes;
    this.#points = points;
    this.#widths = widths;
    this.#floor = 1 / (points.length + 1);
    const total = weights.reduce((sum, weight) => sum + weight, 0);
    this.#shares = weights.map((weight) => ((1 - this.#floor) * weight) / total);
    this.#categorical = Uint8Array.from(axes, (axis) => Number(axis.isCategorical));
    this.#falls = Float64Array.from(widths, (width, at) =>
      axes[at]!.isCategorical ? Math.log(this.#peak(0, at) / width) : 0.5 / width ** 2,
    );
    this.#centers = new Float64Array(points.length * axes.length);
    this.#logPeaks = new Float64Array(points.length);
    for (let index = 0; index < points.length; index++) {
      const point = points[index]!;
      let peak = this.#shares[index]!;
      for (let at = 0; at < point.length; at++) {
        this.#centers[index * point.length + at] = point[at]!;
        peak *= this.#peak(point[at]!, at);
      }
      this.#logPeaks[index] = Math.min(Math.log(peak), GREATEST);
    }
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
    const position = Float64Array.from(point);
    const centers = this.#centers;
    const falls = this.#falls;
    const categorical = this.#categorical;
    const size = position.length;
    let density = this.#floor;
    for (let index = 0; index < this.#logPeaks.length; index++) {
      let logHeight = this.#logPeaks[index]!;
      for (let at = 0; at < size; at++) {
        const distance = position[at]! - centers[index * size + at]!;
        logHeight -= falls[at]! * (categorical[at] === 1 && distance !== 0 ? 1 : distance * distance);
      }
      if (logHeight > NEGLIGIBLE) density += Math.exp(logHeight);
    }
    return Math.log(density);
  }
}
