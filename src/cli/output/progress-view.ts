import type { NodeProgress, RunProgress } from '../../client/runs/run-progress.ts';
import { counted } from '../../values/format.ts';
import { columns, indent, seconds } from './format.ts';
import { progressBar } from './progress-bar.ts';
import { isLive, note, printable } from './terminal.ts';

const MARKS = { waiting: '·', running: '▸', retrying: '↻', ran: '✓', reused: '=', failed: '✗', skipped: '-' };
const COLOURS: Partial<Record<NodeProgress['status'], number>> = {
  waiting: 2,
  skipped: 2,
  reused: 2,
  running: 36,
  retrying: 33,
  failed: 31,
};

function detailOf({ status, progress, rows, notes = [], attempt = 1 }: NodeProgress): string {
  const isPartial = (text: string): boolean => !text.endsWith(' 100%');
  const details = [
    status === 'running' && progress && progressBar(progress),
    rows !== undefined && counted(rows, 'row'),
    ...(notes.some(isPartial) || !isLive ? notes : notes.slice(0, 1).map(() => 'all match')),
    attempt > 1 && `attempt ${attempt}`,
  ];
  return details.filter(Boolean).join(', ');
}

export function nodeRow(node: NodeProgress): string[] {
  return [node.summary, node.ms > 0 ? seconds(node.ms) : '', detailOf(node)];
}

export interface ProgressView {
  show(progress: RunProgress): void;
  end(): void;
}

/** What a node has printed since the last call. */
function logReader(): (node: NodeProgress) => string {
  const shown = new Map<string, string>();
  return ({ id, log = '', status }) => {
    const before = shown.get(id) ?? '';
    shown.set(id, log);
    const fresh = log.startsWith(before) ? log.slice(before.length) : log;
    // The run's own error says why the last attempt failed.
    return indent((status === 'failed' ? fresh.replace(/attempt \d+ failed: .*$/s, '') : fresh).trimEnd(), '  | ');
  };
}

/** One line for each change, for a pipe or a log. */
function plainView(): ProgressView {
  const shown = new Map<string, string>();
  const readLog = logReader();
  let lastWait: string | undefined;
  return {
    show({ nodes, waitingFor }) {
      if (waitingFor && waitingFor !== lastWait) note(`The run waits for ${waitingFor}`);
      lastWait = waitingFor;
      for (const node of nodes) {
        const state = `${node.status} ${node.attempt ?? 1}`;
        if (node.status === 'waiting' || shown.get(node.id) === state) continue;
        shown.set(node.id, state);
        const [summary, ...details] = nodeRow(
          node.status === 'running' ? { ...node, ms: 0, progress: undefined } : node,
        );
        note(`${node.status.padEnd(8)} ${[summary, details.filter(Boolean).join(', ')].filter(Boolean).join(': ')}`);
        const log = node.status === 'running' ? '' : readLog(node);
        if (log) note(log);
      }
    },
    end() {},
  };
}

/** The list of steps, redrawn in place. */
async function liveView(): Promise<ProgressView> {
  const redraw = (await import('log-update')).createLogUpdate(process.stderr, { showCursor: true });
  const readLog = logReader();
  return {
    show({ nodes, status, waitingFor }) {
      for (const node of nodes) {
        const log = node.status === 'running' ? '' : readLog(node);
        if (log) redraw.persist(printable(`${node.summary}:\n${log}`));
      }
      const room = status === 'running' ? Math.max(3, (process.stderr.rows || 24) - 3) : nodes.length;
      const firstOpen = nodes.findIndex((node) => node.status !== 'ran' && node.status !== 'reused');
      const first = Math.max(0, Math.min(firstOpen - 2, nodes.length - room));
      const visible = nodes.slice(first, first + room);
      const lines = printable(columns(visible.map((node) => [MARKS[node.status], ...nodeRow(node)]))).split('\n');
      const painted = lines.map((line, index) => {
        const colour = process.env.NO_COLOR ? undefined : COLOURS[visible[index]?.status ?? 'ran'];
        const fitted = line.slice(0, (process.stderr.columns || 80) - 1);
        return colour ? `\x1b[${colour}m${fitted}\x1b[0m` : fitted;
      });
      redraw([...painted, ...(waitingFor ? [printable(`The run waits for ${waitingFor}`)] : [])].join('\n'));
    },
    end: () => redraw.done(),
  };
}

export async function progressView(): Promise<ProgressView> {
  return isLive ? liveView() : plainView();
}
