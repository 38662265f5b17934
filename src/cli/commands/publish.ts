import { openPipeline } from '../open.ts';
import type { ProjectFlags } from '../options.ts';
import { answer } from '../output/terminal.ts';

export async function publish(file: string, flags: ProjectFlags): Promise<void> {
  const pipeline = await openPipeline(file, flags);
  const published = await pipeline.publish();
  answer(flags, published, `Published "${pipeline.name}" as version ${published.version}.`);
}
