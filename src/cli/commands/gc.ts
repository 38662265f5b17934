import { collectGarbage } from '../../client/runs/collect-garbage.ts';
import { parseDuration } from '../../config/times.ts';
import { counted } from '../../values/format.ts';
import { openCurrentProject, type ProjectFlags } from '../open.ts';
import { indent, megabytes } from '../output/format.ts';
import { answer } from '../output/terminal.ts';

const POSTPONED = 'Removed nothing, because a run is being planned. Try again once it has started.';

export async function gc(
  flags: ProjectFlags & { readonly keep: number; readonly olderThan?: string; readonly dryRun?: boolean },
): Promise<void> {
  const { keep, olderThan, dryRun } = flags;
  const olderThanMs = olderThan === undefined ? undefined : parseDuration(olderThan, '--older-than');
  const garbage = await collectGarbage(await openCurrentProject(flags), { keep, olderThanMs, dryRun });
  const { runs, objects, bytes } = garbage;
  const heading = `${dryRun ? 'Would remove' : 'Removed'} ${counted(runs.length, 'run')} and ${counted(objects, 'object')} (${megabytes(bytes)}).`;
  answer(flags, garbage, [garbage.postponed ? POSTPONED : heading, ...runs.map((runId) => indent(runId))].join('\n'));
}
