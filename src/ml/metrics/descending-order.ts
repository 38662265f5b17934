const DIGIT_BITS = 11;
const DIGIT_MASK = (1 << DIGIT_BITS) - 1;

/** One 32-bit half of each number in `order`, changed so that a larger number has the smaller unsigned key. */
function keysOf(words: Int32Array, order: Int32Array, half: 0 | 1): Int32Array {
  const keys = new Int32Array(order.length);
  const positiveFlip = half === 1 ? 0x7fffffff : -1;
  for (let at = 0; at < order.length; at++) {
    const first = 2 * order[at]!;
    keys[at] = words[first + half]! ^ (words[first + 1]! < 0 ? 0 : positiveFlip);
  }
  return keys;
}

function digitStarts(keys: Int32Array, shift: number): Int32Array {
  const starts = new Int32Array(DIGIT_MASK + 2);
  for (let at = 0; at < keys.length; at++) starts[((keys[at]! >>> shift) & DIGIT_MASK) + 1]!++;
  for (let digit = 1; digit < starts.length; digit++) starts[digit]! += starts[digit - 1]!;
  return starts;
}

function sortByDigit(
  keys: Int32Array,
  order: Int32Array,
  shift: number,
  nextKeys: Int32Array,
  nextOrder: Int32Array,
): void {
  const starts = digitStarts(keys, shift);
  for (let at = 0; at < keys.length; at++) {
    const to = starts[(keys[at]! >>> shift) & DIGIT_MASK]!++;
    nextKeys[to] = keys[at]!;
    nextOrder[to] = order[at]!;
  }
}

/** The positions of the values, largest first. It is a radix sort, since a comparator is several times slower. */
export function descendingOrder(values: Float64Array): Int32Array {
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  let order: Int32Array = new Int32Array(values.length);
  let nextOrder: Int32Array = new Int32Array(values.length);
  let nextKeys: Int32Array = new Int32Array(values.length);
  for (let at = 0; at < order.length; at++) order[at] = at;
  for (const half of [0, 1] as const) {
    let keys = keysOf(words, order, half);
    for (let shift = 0; shift < 32; shift += DIGIT_BITS) {
      sortByDigit(keys, order, shift, nextKeys, nextOrder);
      [keys, nextKeys, order, nextOrder] = [nextKeys, keys, nextOrder, order];
    }
  }
  return order;
}
