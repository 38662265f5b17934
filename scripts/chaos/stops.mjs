import { rmSync } from 'node:fs';
import { Subject, until } from './subject.mjs';

export const STOPS = {
  'Ctrl-C': (subject) => subject.command.kill('SIGINT'),
  cancel: (subject) => subject.cancel(),
};

/** The time from stopping a run, as its first fit begins, until its command has ended, which is after its worker. */
export async function timeStop(stop) {
  const subject = new Subject();
  try {
    subject.start();
    await until(subject, 'a fit', () => subject.ending || subject.attempts().some(({ step }) => step === 'trees'));
    const at = Date.now();
    await stop(subject);
    await until(subject, 'the end of the run', () => subject.ending);
    if (!subject.output.includes('was cancelled')) throw new Error(`the run was not cancelled:\n${subject.output}`);
    return subject.ending.at - at;
  } finally {
    await subject.processes.kill();
    rmSync(subject.dir, { recursive: true, maxRetries: 5 });
  }
}
