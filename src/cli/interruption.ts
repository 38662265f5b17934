export const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** npm passes a Ctrl-C on that its child has already had from the terminal. */
const ECHO_MS = 500;

let interrupted: Promise<void> | undefined;

/**
 * Settles at the first signal after the first call, and a second signal leaves at once. Until it is called, a signal
 * kills the process, which is the only way to stop planning code that holds the CPU.
 */
export function interruption(): Promise<void> {
  interrupted ??= new Promise((resolve) => {
    let firstAt: number | undefined;
    const onSignal = (): void => {
      firstAt ??= Date.now();
      if (Date.now() - firstAt > ECHO_MS) process.exit(1);
      resolve();
    };
    for (const signal of SIGNALS) process.on(signal, onSignal);
  });
  return interrupted;
}
