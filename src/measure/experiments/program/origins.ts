import { hasUsersFrame } from '../../../runtime/experiments/async-origins.js';
import { type Setup, type Target, writerOf } from '../targets.js';

/** The work that is under way when the hooks go on has no origin, so the run adds several entries. */
const ENTRIES = 3;

/** Whether only timers hold the target, and the watch of resources does not list them, because Node set them. */
const isOfNodesTimers = ({ named: { facts } }: Target): boolean =>
  !facts.resource && !facts.hasContainer && facts.label.startsWith('pending timer');

/** Finds the user's call behind a package's write, and the call that had Node set a timer. It tells no lie. */
export async function traceOrigins({ trial, targets, perEntry }: Setup): Promise<void> {
  const lacking = targets.filter((target) => writerOf(target).length > 0 && !hasUsersFrame(writerOf(target)));
  const timed = targets.filter(isOfNodesTimers);
  if (lacking.length + timed.length === 0) return;
  await trial.lab('followOrigins');
  try {
    await trial.run(ENTRIES * perEntry);
    if (timed.length > 0) await trial.settle();
  } finally {
    const { writers, timers } = await trial.lab('endOrigins');
    for (const target of lacking) target.writers = target.at.map((at, index) => writers[at] ?? target.writers?.[index]);
    for (const target of timed) target.timerOrigins = timers.toSorted((a, b) => b.count - a.count);
  }
}
