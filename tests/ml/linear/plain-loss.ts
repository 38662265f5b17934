/** The mean loss, its gradient and its Hessian straight from their definitions: the kernel's oracle. */
export function plainLoss(family, rows, coefficients) {
  const width = rows[0].x.length;
  const size = coefficients.length * width;
  const totalWeight = rows.reduce((sum, { weight }) => sum + weight, 0);
  const result = { value: 0, gradient: Array(size).fill(0), hessian: Array(size * size).fill(0) };
  for (const { x, label, weight } of rows) {
    const margins = coefficients.map((row) => row.reduce((sum, value, j) => sum + value * x[j], 0));
    const { loss, slope, curvature } = families[family](margins, label);
    const share = weight / totalWeight;
    result.value += share * loss;
    for (let i = 0; i < size; i++) {
      result.gradient[i] += share * slope(Math.floor(i / width)) * x[i % width];
      for (let j = 0; j < size; j++) {
        const bend = curvature(Math.floor(i / width), Math.floor(j / width));
        result.hessian[i * size + j] += share * bend * x[i % width] * x[j % width];
      }
    }
  }
  return result;
}

const families = {
  gaussian: ([margin], label) => ({ loss: (margin - label) ** 2 / 2, slope: () => margin - label, curvature: () => 1 }),

  binomial([margin], label) {
    const { loss, slope, curvature } = families.multinomial([0, margin], label);
    return { loss, slope: () => slope(1), curvature: () => curvature(1, 1) };
  },

  multinomial(margins, label) {
    const largest = Math.max(...margins);
    const logTotal = largest + Math.log(margins.reduce((sum, margin) => sum + Math.exp(margin - largest), 0));
    const p = margins.map((margin) => Math.exp(margin - logTotal));
    return {
      loss: logTotal - margins[label],
      slope: (k) => p[k] - Number(k === label),
      curvature: (k, l) => p[k] * (Number(k === l) - p[l]),
    };
  },
};
