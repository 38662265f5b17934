export interface Metric<Input> {
  readonly higherIsBetter: boolean;
  /** Finishes the sentence "it is undefined, because …", for when `compute` gives NaN though there are rows. */
  readonly undefinedWhen?: string;
  compute(input: Input): number;
}
