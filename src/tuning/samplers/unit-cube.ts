import type { Random } from '../../values/random.ts';
import { type Axis, axisOf, snap } from '../axis.ts';
import type { SearchSpace, TrialParams } from '../distribution.ts';
import type { SamplerContext } from './sampler.ts';

/** A position on each axis of a cube. */
export type Point = readonly number[];

export interface Candidate {
  readonly point: Point;
  /** Higher is more promising. */
  readonly score: number;
}

/** A search space with every param scaled to the interval from 0 to 1, where the samplers' models work. */
export class UnitCube {
  readonly axes: readonly Axis[];
  readonly #names: readonly string[];

  constructor(space: SearchSpace) {
    this.#names = Object.keys(space);
    this.axes = Object.values(space).map(axisOf);
  }

  pointOf(params: TrialParams): Point {
    const point: number[] = [];
    for (let at = 0; at < this.axes.length; at++) point.push(this.axes[at]!.positionOf(params[this.#names[at]!]!));
    return point;
  }

  paramsOf(point: Point): TrialParams {
    return Object.fromEntries(this.axes.map((axis, at) => [this.#names[at], axis.valueAt(point[at]!)]));
  }

  randomPoint(random: Random): Point {
    return this.axes.map((axis) => snap(axis, random()));
  }

  /** The most promising candidate that is no repeat, else a random point. */
  choose(candidates: readonly Candidate[], { isTaken, random }: SamplerContext): TrialParams {
    const best = candidates.toSorted((a, b) => b.score - a.score).find(({ point }) => !isTaken(this.paramsOf(point)));
    return this.paramsOf(best?.point ?? this.randomPoint(random));
  }
}
