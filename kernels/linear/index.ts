import { control, taskCount } from './problem';
import { runTask } from './task';

// Exported so that they are not inlined into `serve`, which never returns and so would never be optimised.
export { addTile, runTask } from './task';

// The words of `control`.
const UNCLAIMED = 0;
const FINISHED = 4;
const WITH_HESSIAN = 8;
const FAILED = 12;
const TILE_STEP = 16;

const FOR_EVER = -1;

function finishTask(): void {
  if (atomic.add<u32>(control + FINISHED, 1) + 1 === taskCount) atomic.notify(control + FINISHED, 1);
}

/** Whichever thread is free takes the next task. Each task has its own sums, so who does it changes no result. */
function runUnclaimedTasks(): void {
  for (let left = atomic.load<i32>(control + UNCLAIMED); left > 0; left = atomic.load<i32>(control + UNCLAIMED)) {
    if (atomic.cmpxchg<i32>(control + UNCLAIMED, left, left - 1) !== left) continue;
    runTask(taskCount - left, atomic.load<i32>(control + WITH_HESSIAN) !== 0, atomic.load<u32>(control + TILE_STEP));
    finishTask();
  }
}

/** One pass over every `tileStep`th tile of the rows, by this thread and any that serve. False if one of those failed. */
export function runPass(withHessian: i32, tileStep: u32): bool {
  atomic.store<u32>(control + TILE_STEP, tileStep);
  atomic.store<i32>(control + WITH_HESSIAN, withHessian);
  atomic.store<i32>(control + FINISHED, 0);
  atomic.store<i32>(control + UNCLAIMED, taskCount);
  atomic.notify(control + UNCLAIMED, taskCount);
  runUnclaimedTasks();
  for (let done = atomic.load<u32>(control + FINISHED); done < taskCount; done = atomic.load<u32>(control + FINISHED)) {
    atomic.wait<i32>(control + FINISHED, done, FOR_EVER);
  }
  return atomic.load<i32>(control + FAILED) === 0;
}

/** Helps with every pass until the thread is terminated. */
export function serve(): void {
  while (true) {
    runUnclaimedTasks();
    atomic.wait<i32>(control + UNCLAIMED, 0, FOR_EVER);
  }
}

/** For a thread whose task trapped, so that the pass fails rather than waits. */
export function abandonTask(): void {
  atomic.store<i32>(control + FAILED, 1);
  finishTask();
}
