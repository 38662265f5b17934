import { watchFetches } from '../native/find-tool.ts';
import { progressBar } from './output/progress-bar.ts';
import { isLive, note, noteInPlace } from './output/terminal.ts';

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
  });
}
