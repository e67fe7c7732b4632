/** Counters that are shared with the watchdog's thread, while there is one. */
let signs: Int32Array | undefined;

/** The indexes of the counters that show that the thread is alive, and that it is doing leakhound's work. */
export const [BEAT, OWN_WORK] = [0, 1];

export function showOwnWork(shared: Int32Array | undefined): void {
  signs = shared;
}

/** Runs blocking work, such as a snapshot or a heap walk, so that the watchdog does not take it for a stall. */
export function asOwnWork<Value>(work: () => Value): Value {
  const shown = signs;
  if (!shown) return work();
  shown[OWN_WORK]++;
  try {
    return work();
  } finally {
    shown[OWN_WORK]--;
    shown[BEAT]++;
  }
}
