import { UserError } from '../../errors/user-error.ts';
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
  min: param.number('What the least training value becomes.').default(0),
  max: param.number('What the greatest training value becomes.').default(1),
};

interface State {
  readonly space: FeatureSpace;
  readonly originalMin: readonly number[];
  readonly originalMax: readonly number[];
}

/** Maps each feature's training range onto [min, max], and a constant feature to the middle. The output is dense. */
export class MinMaxScaler extends Scaler<typeof params, MinMaxScalerModel> {
  static {
    registerBuiltIn(MinMaxScaler, 'MinMaxScaler', params);
  }

  protected readonly movesZero = true;

  protected override checkParams(): void {
    const { min, max } = this.params;
    if (min >= max) throw new UserError(`min must be below max, but they are ${min} and ${max}.`);
  }

  protected async measure(table: Table, input: Column, space: FeatureSpace): Promise<MinMaxScalerModel> {
    const moments = await featureMoments(table, input, space);
    const [originalMin, originalMax] = [moments.map(({ min }) => min), moments.map(({ max }) => max)];
    return new MinMaxScalerModel(this.params, { space, originalMin, originalMax });
  }
}

export class MinMaxScalerModel extends ScalerModel<typeof params, State> {
  static {
    registerBuiltIn(MinMaxScalerModel, 'MinMaxScalerModel', params);
  }

  protected readonly movesZero = true;

  get originalMin(): readonly number[] {
    return this.state.originalMin;
  }

  get originalMax(): readonly number[] {
    return this.state.originalMax;
  }

  protected rescaling(feature: number): Rescaling {
    const { min, max } = this.params;
    const center = this.originalMin[feature]!;
    const range = this.originalMax[feature]! - center;
    return { center, factor: (max - min) * inverse(range), offset: range > 0 ? min : (min + max) / 2 };
  }
}
