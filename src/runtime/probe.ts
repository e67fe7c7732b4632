/** Lets the reader of a snapshot find the nodes of given objects: V8 writes a WeakRef's target as an edge. */
class LeakhoundProbe {
  constructor(
    readonly token: string,
    readonly groups: readonly (readonly WeakRef<object>[])[],
  ) {}
}

const probes = new Set<LeakhoundProbe>();
let serial = 0;

/** Keeps the groups in the heap during `capture`. Resolves to the token by which `readProbe` finds them. */
export async function withProbe(groups: LeakhoundProbe['groups'], capture: () => Promise<void>): Promise<string> {
  // The token is short, because V8 joins longer strings lazily and a snapshot does not show their text.
  const probe = new LeakhoundProbe(`p${++serial}`, groups);
  probes.add(probe);
  try {
    await capture();
    return probe.token;
  } finally {
    probes.delete(probe);
  }
}
