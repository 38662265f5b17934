import { examine } from '../checkup.ts';
import type { ProjectFlags } from '../options.ts';
import { columns } from '../output/format.ts';
import { answer } from '../output/terminal.ts';

export async function doctor(flags: ProjectFlags & { readonly fetch?: boolean }): Promise<void> {
  const checks = await examine(flags);
  const rows = checks.flatMap(({ name, status, detail, fix }) =>
    [...detail.split('\n'), ...(fix ? [fix] : [])].map((line, index) =>
      index ? ['', '', line] : [status, name, line],
    ),
  );
  const ok = checks.every(({ status }) => status !== 'failed');
  answer(flags, { ok, checks }, columns(rows));
  if (!ok) process.exitCode = 1;
}
