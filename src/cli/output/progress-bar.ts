import { watchFetches } from '../../native/find-tool.ts';
import type { Progress } from '../../pipeline/node/node.ts';
import { megabytes } from './format.ts';
import { isLive, note, noteInPlace } from './terminal.ts';

const WIDTH = 20;
const SWEEP_WIDTH = 4;
const SWEEP_STEP_MS = 200;

function cells(isFilled: (index: number) => boolean): string {
  return Array.from({ length: WIDTH }, (_, index) => (isFilled(index) ? '█' : '░')).join('');
}

/** Where the total is not known, as when pip downloads, a block sweeps along the bar. */
export function progressBar({ done, total, unit }: Progress): string {
  const tool = /^bytes of (.+)/.exec(unit)?.[1];
  const sweep = WIDTH - (Math.floor(Date.now() / SWEEP_STEP_MS) % WIDTH);
  const bar = cells((index) =>
    total > 0 ? index < Math.round((WIDTH * done) / total) : (index + sweep) % WIDTH < SWEEP_WIDTH,
  );
  if (tool === undefined) return `${bar} ${done}/${total} ${unit}`;
  return `${bar} fetching ${tool}${total > 0 ? `, ${megabytes(done)} of ${megabytes(total)}` : ''}`;
}

const REDRAW_MS = 200;

/** Shows this process's fetching of a native tool, which happens once on a machine. */
export function showFetches(): void {
  const announced = new Set<string>();
  let timer: NodeJS.Timeout | undefined;
  watchFetches(({ tool, done, total = 0 }) => {
    if (!announced.has(tool)) note(`Fetching ${tool}, once for this machine.`);
    announced.add(tool);
    if (!isLive) return;
    const isOver = total > 0 && done === total;
    const draw = (): void => noteInPlace(isOver ? '' : progressBar({ done, total, unit: `bytes of ${tool}` }));
    clearInterval(timer);
    draw();
    if (!isOver) timer = setInterval(draw, REDRAW_MS).unref();
  }, note);
}
