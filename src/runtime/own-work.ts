/** Shared with the watchdog's thread, while there is one. */
let signs: Int32Array | undefined;

/** Where in those numbers the thread shows that it is alive, and that it is in work of ours. */
export const [BEAT, OWN_WORK] = [0, 1];

export function showOwnWork(shared: Int32Array | undefined): void {
  signs = shared;
}

/** A snapshot or a walk of the heap blocks the thread for as long as it takes, and must not be ended as a stall. */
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
