import { UserError } from '../../errors/user-error.ts';
import type { Column } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { type FeatureSpace, namesOf } from '../core/features.ts';
import { param } from '../core/param.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { featureQuantiles, relativeError } from './feature-statistics.ts';
import { infiniteValue } from './moments.ts';
import { inverse, type Rescaling, Scaler, ScalerModel } from './scaler.ts';
import { vectorParams } from './vector-items.ts';

const params = {
  ...vectorParams,
  lower: param.number('The quantile at which the range starts.', { above: 0, below: 1 }).default(0.25),
  upper: param.number('The quantile at which the range ends.', { above: 0, below: 1 }).default(0.75),
  withCentering: param.boolean('Subtracts the median, which makes a sparse vector dense.').default(false),
  withScaling: param.boolean('Divides by the range.').default(true),
  relativeError,
};

interface State {
  readonly space: FeatureSpace;
  readonly median: readonly number[];
  readonly range: readonly number[];
}

/** Scales each feature by the range between two quantiles, which outliers hardly move. */
export class RobustScaler extends Scaler<typeof params, RobustScalerModel> {
  static {
    registerBuiltIn(RobustScaler, 'RobustScaler', params);
  }

  protected override checkParams(): void {
    const { lower, upper } = this.params;
    if (lower >= upper) throw new UserError(`lower must be below upper, but they are ${lower} and ${upper}.`);
  }

  protected get movesZero(): boolean {
    return this.params.withCentering;
  }

  protected async measure(table: Table, input: Column, space: FeatureSpace): Promise<RobustScalerModel> {
    const found = await featureQuantiles(table, input, space, [this.params.lower, 0.5, this.params.upper]);
    const quantiles = found.map((three) => (three ?? [0, 0, 0]) as [number, number, number]);
    const infinite = quantiles.findIndex((three) => !three.every(Number.isFinite));
    if (infinite >= 0) throw infiniteValue(namesOf(space, input.name)[infinite]!);
    const median = quantiles.map(([, middle]) => middle);
    return new RobustScalerModel(this.params, {
      space,
      median,
      range: quantiles.map(([lower, , upper]) => upper - lower),
    });
  }
}

export class RobustScalerModel extends ScalerModel<typeof params, State> {
  static {
    registerBuiltIn(RobustScalerModel, 'RobustScalerModel', params);
  }

  get median(): readonly number[] {
    return this.state.median;
  }

  get range(): readonly number[] {
    return this.state.range;
  }

  protected get movesZero(): boolean {
    return this.params.withCentering;
  }

  protected rescaling(feature: number): Rescaling {
    const { withCentering, withScaling } = this.params;
    const factor = withScaling ? inverse(this.range[feature]!) : 1;
    return { center: withCentering ? this.median[feature]! : 0, factor, offset: 0 };
  }
}
