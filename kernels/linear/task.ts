import * as dense from './dense';
import { logisticLoss, softmaxLoss, squaredLoss, writeCurvature } from './losses';
import * as problem from './problem';
import { columns, family, LOGISTIC, outputs, rowCount, SQUARED, stride, taskCount, tileRows } from './problem';
import * as sparse from './sparse';

// A task's sums are the loss, the gradient (`outputs × stride`) and, if asked for, a `stride × stride` block of the Hessian
// for each pair of outputs (0, 0), (1, 0), (1, 1), (2, 0) and so on. Its scratch space is `2 · outputs + 2` tile columns.

export function addTile(firstRow: u32, scratch: usize, withHessian: bool): void {
  const bytes = ((min(tileRows, rowCount - firstRow) + 3) & ~3) * 8;
  const margins = scratch;
  const slopes = margins + outputs * bytes;
  const spare = slopes + outputs * bytes;
  const y = problem.labels + firstRow * 8;
  const w = problem.weights + firstRow * 8;
  const sums = scratch + problem.sumsOffset;

  for (let output: u32 = 0; output < outputs; output++) {
    const coefficients = problem.coefficients + output * stride * 8;
    if (columns) dense.multiply(firstRow, bytes, coefficients, margins + output * bytes);
    else sparse.multiply(firstRow, bytes, coefficients, margins + output * bytes);
  }

  let loss: f64;
  if (family === SQUARED) loss = squaredLoss(y, w, bytes, margins, slopes);
  else if (family === LOGISTIC) loss = logisticLoss(y, w, bytes, margins, slopes, spare);
  else loss = softmaxLoss(y, w, bytes, margins, slopes, spare);
  store<f64>(sums, load<f64>(sums) + loss);

  let target = sums + 8;
  for (let output: u32 = 0; output < outputs; output++, target += stride * 8) {
    if (columns) dense.addTransposed(firstRow, bytes, slopes + output * bytes, target, stride);
    else sparse.addTransposed(firstRow, bytes, slopes + output * bytes, target);
  }
  if (!withHessian) return;

  const curvature = family === SQUARED ? w : spare;
  for (let p = margins; p < slopes; p += bytes) {
    for (let q = margins; q <= p; q += bytes, target += stride * stride * 8) {
      if (family !== SQUARED) writeCurvature(w, bytes, p, q, curvature);
      if (columns) dense.addGram(firstRow, bytes, curvature, target, spare + bytes);
      else sparse.addGram(firstRow, bytes, curvature, target);
    }
  }
}

export function runTask(task: u32, withHessian: bool, tileStep: u32): void {
  const scratch = problem.tasks + task * problem.taskBytes;
  memory.fill(scratch + problem.sumsOffset, 0, problem.taskBytes - problem.sumsOffset);
  const tileCount = (rowCount + tileRows - 1) / tileRows;
  const end = (tileCount * (task + 1)) / taskCount;
  for (let tile = (tileCount * task) / taskCount; tile < end; tile++) {
    if (tile % tileStep === 0) addTile(tile * tileRows, scratch, withHessian);
  }
}
