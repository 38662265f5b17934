import { examine } from '../checkup.ts';
import { columns } from '../format.ts';
import type { ProjectFlags } from '../options.ts';
import { answer } from '../terminal.ts';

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
