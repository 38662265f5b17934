// AssemblyScript. These constants come from src/ml/linear/kernel/, by name. A `usize` is an address in shared memory.
// Every array with a value for each row is followed by zeros, so rows go four at a time and the extra ones weigh nothing.

export const SQUARED = 0;
export const LOGISTIC = 1;

/** SQUARED, LOGISTIC, or else softmax. */
export declare const family: i32;
/** The number of margins that a row has. */
export declare const outputs: u32;
export declare const rowCount: u32;
export declare const labels: usize;
export declare const weights: usize;
/** The number of columns, rounded up to a multiple of four. */
export declare const stride: u32;

/** For dense data, the address of each column's values. Zero for sparse data. */
export declare const columns: usize;
/** For sparse data, compressed rows. */
export declare const offsets: usize;
export declare const indices: usize;
export declare const values: usize;

/** `outputs × stride` */
export declare const coefficients: usize;

/** Rows go through all steps a tile at a time, so that they are fetched from main memory once. */
export declare const tileRows: u32;
/** A task is a fixed range of tiles. */
export declare const taskCount: u32;
/** For each task, `taskBytes` that hold its scratch space and then, from `sumsOffset`, its sums. */
export declare const tasks: usize;
export declare const taskBytes: u32;
export declare const sumsOffset: u32;

/** Five words through which the threads share out tasks. */
export declare const control: usize;
