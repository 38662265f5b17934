import type { Column } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import type { FeatureSpace } from '../core/features.ts';
import { param } from '../core/param.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { featureMoments } from './feature-statistics.ts';
import { inverse, type Rescaling, Scaler, ScalerModel } from './scaler.ts';
import { vectorParams } from './vector-items.ts';

const params = {
  ...vectorParams,
  withMean: param.boolean('Subtracts the mean, which makes a sparse vector dense.').default(false),
  withStd: param.boolean('Divides by the sample standard deviation.').default(true),
};

interface State {
  readonly space: FeatureSpace;
  readonly mean: readonly number[];
  readonly std: readonly number[];
}

/** Scales each feature to a standard deviation of 1, and may centre it on 0. */
export class StandardScaler extends Scaler<typeof params, StandardScalerModel> {
  static {
    registerBuiltIn(StandardScaler, 'StandardScaler', params);
  }

  protected get movesZero(): boolean {
    return this.params.withMean;
  }

  protected async measure(table: Table, input: Column, space: FeatureSpace): Promise<StandardScalerModel> {
    const moments = await featureMoments(table, input, space);
    return new StandardScalerModel(this.params, {
      space,
      mean: moments.map(({ mean }) => mean),
      std: moments.map(({ std }) => std),
    });
  }
}

export class StandardScalerModel extends ScalerModel<typeof params, State> {
  static {
    registerBuiltIn(StandardScalerModel, 'StandardScalerModel', params);
  }

  get mean(): readonly number[] {
    return this.state.mean;
  }

  get std(): readonly number[] {
    return this.state.std;
  }

  protected get movesZero(): boolean {
    return this.params.withMean;
  }

  protected rescaling(feature: number): Rescaling {
    const { withMean, withStd } = this.params;
    return { center: withMean ? this.mean[feature]! : 0, factor: withStd ? inverse(this.std[feature]!) : 1, offset: 0 };
  }
}
