import type { Column } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { type Rescaling, Scaler, ScalerModel } from '../columns/scaler.ts';
import { vectorParams } from '../columns/vector-items.ts';
import type { FeatureSpace } from '../core/features.ts';
import { param } from '../core/param.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { noRows } from '../core/training-data.ts';
import { featuresOf } from '../memory/readers.ts';
import { scanColumns } from '../memory/scan.ts';

const params = {
  ...vectorParams,
  minDocFreq: param.integer('A term in fewer rows gets the weight 0.', { min: 0 }).default(0),
};

interface State {
  readonly space: FeatureSpace;
  readonly numDocs: number;
  readonly docFreq: readonly number[];
}

/** Weighs term counts by ln((rows + 1) / (rows with the term + 1)), so that common terms count for less. */
export class IDF extends Scaler<typeof params, IDFModel> {
  static {
    registerBuiltIn(IDF, 'IDF', params);
  }

  protected readonly movesZero = false;

  protected async measure(table: Table, input: Column, space: FeatureSpace): Promise<IDFModel> {
    const docFreq = new Array<number>(space.size).fill(0);
    let numDocs = 0;
    for await (const [matrix] of scanColumns(table, [featuresOf(input, space.size)])) {
      const { values, rowCount } = matrix;
      for (let entry = 0; entry < values.length; entry++) {
        if (values[entry]! > 0)
          docFreq[matrix.layout === 'sparse' ? matrix.indices[entry]! : Math.floor(entry / rowCount)]!++;
      }
      numDocs += rowCount;
    }
    if (numDocs === 0) throw noRows();
    return new IDFModel(this.params, { space, numDocs, docFreq });
  }
}

export class IDFModel extends ScalerModel<typeof params, State> {
  static {
    registerBuiltIn(IDFModel, 'IDFModel', params);
  }

  protected readonly movesZero = false;

  get numDocs(): number {
    return this.state.numDocs;
  }

  /** How many training rows hold each term. */
  get docFreq(): readonly number[] {
    return this.state.docFreq;
  }

  /** The weight of each term. */
  get idf(): number[] {
    return this.docFreq.map((_, feature) => this.rescaling(feature).factor);
  }

  protected rescaling(feature: number): Rescaling {
    const rows = this.docFreq[feature]!;
    return {
      center: 0,
      factor: rows >= this.params.minDocFreq ? Math.log((this.numDocs + 1) / (rows + 1)) : 0,
      offset: 0,
    };
  }
}
