import { hostname } from 'node:os';
import { computingVersions } from '../../pipeline/versions.ts';
import type { Execution } from '../../store/runs.ts';
import { JobError } from '../compute.ts';

function releaseOf(versions: Execution['versions']): string | undefined {
  return versions.cairnml?.split('+')[0];
}

/** Another release may make other nodes of the same pipeline, or compute other results for them. */
export function requireVersion({ versions }: Execution): void {
  const [planned, own] = [releaseOf(versions), releaseOf(computingVersions())];
  if (planned === own) return;
  // Worth another attempt, because during an upgrade the next worker may be of the right version.
  throw new JobError(
    `the worker on ${hostname()} has cairnml ${own}, but the run was planned with ${planned}. ` +
      'Install the same version on both, or give each version its own taskQueue in engine.yml.',
    true,
  );
}
