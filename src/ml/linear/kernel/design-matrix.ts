import type { DenseMatrix, FeatureMatrix, SparseMatrix } from '../../core/features.ts';
import type { Scaling } from '../scaling.ts';
import type { Arena } from './arena.ts';
import { ColumnKernel } from './column-kernel.ts';

/** The features as the solver sees them, in an arena: centred and scaled, then a column of ones for an intercept. */
export interface DesignMatrix {
  readonly rowCount: number;
  readonly width: number;
  /** `width`, rounded up to the four columns that the kernel takes at a time. */
  readonly stride: number;
  readonly entryCount: number;
  /** As kernels/linear/problem.ts describes them. */
  readonly addresses: Readonly<Record<'columns' | 'offsets' | 'indices' | 'values', number>>;
}

type Layout = Pick<DesignMatrix, 'entryCount' | 'addresses'>;

const ROWS_AT_A_TIME = 4;

/** A dense matrix must be in the arena already, and is changed in place. */
export function designMatrix(features: FeatureMatrix, scaling: Scaling, arena: Arena): DesignMatrix {
  const width = scaling.features.length + Number(scaling.hasIntercept);
  const stride = Math.ceil(width / 4) * 4;
  const layout =
    features.layout === 'dense'
      ? denseLayout(features, scaling, stride, arena)
      : sparseLayout(features, scaling, arena);
  return { rowCount: features.rowCount, width, stride, ...layout };
}

function denseLayout({ values, rowCount, size }: DenseMatrix, scaling: Scaling, stride: number, arena: Arena): Layout {
  const kernel = new ColumnKernel(arena);
  const used: Float64Array[] = [];
  for (let feature = 0; feature < size; feature++) {
    const column = values.subarray(feature * rowCount, (feature + 1) * rowCount);
    const index = used.length;
    if (scaling.features[index] === feature) {
      kernel.standardize(column, scaling.centers[index]!, scaling.scales[index]!);
      used.push(column);
    } else {
      // The kernel reads a little past the column before, and a huge value there would overflow.
      column.fill(0, 0, ROWS_AT_A_TIME);
    }
  }
  if (scaling.hasIntercept) used.push(arena.floats(rowCount).fill(1));
  const columns = arena.words(stride);
  for (let index = 0; index < stride; index++) columns[index] = (used[index] ?? used.at(-1)!).byteOffset;
  const addresses = { columns: columns.byteOffset, offsets: 0, indices: 0, values: 0 };
  return { entryCount: rowCount * used.length, addresses };
}

/** Each row starts with an entry for every column that has no zeros left: the centred ones and the intercept's. */
function sparseLayout(source: SparseMatrix, scaling: Scaling, arena: Arena): Layout {
  const { features, centers, scales } = scaling;
  const full: { column: number; zero: number }[] = [];
  const columnOf = new Int32Array(source.size).fill(-1);
  const slotOf = new Int32Array(features.length).fill(-1);
  for (let column = 0; column < features.length; column++) {
    columnOf[features[column]!] = column;
    if (centers[column] !== 0) slotOf[column] = full.push({ column, zero: -centers[column]! / scales[column]! }) - 1;
  }
  if (scaling.hasIntercept) full.push({ column: features.length, zero: 1 });

  const capacity = source.values.length + source.rowCount * full.length;
  const offsets = arena.words(source.rowCount + ROWS_AT_A_TIME);
  const [indices, values] = [arena.words(capacity), arena.floats(capacity)];
  let count = 0;
  for (let row = 0; row < source.rowCount; row++) {
    const start = count;
    offsets[row] = start;
    for (const { column, zero } of full) {
      indices[count] = column;
      values[count++] = zero;
    }
    for (let entry = source.offsets[row]!; entry < source.offsets[row + 1]!; entry++) {
      const column = columnOf[source.indices[entry]!]!;
      if (column < 0) continue;
      const target = slotOf[column]! < 0 ? count++ : start + slotOf[column]!;
      indices[target] = column;
      values[target] = (source.values[entry]! - centers[column]!) / scales[column]!;
    }
  }
  offsets.fill(count, source.rowCount);
  const addresses = { columns: 0, offsets: offsets.byteOffset, indices: indices.byteOffset, values: values.byteOffset };
  return { entryCount: count, addresses };
}
