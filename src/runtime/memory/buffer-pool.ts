/** Node 20's slab size. A Buffer under half a slab has no size of its own; later slabs would hide up to 32 kB. */
const SLAB_BYTES = 8192;

export async function withSmallSlabs<Value>(work: () => Value | Promise<Value>): Promise<Value> {
  const { poolSize } = Buffer;
  Buffer.poolSize = Math.min(poolSize, SLAB_BYTES);
  try {
    return await work();
  } finally {
    if (Buffer.poolSize === SLAB_BYTES) Buffer.poolSize = poolSize;
  }
}

/** Uses up the current slab. Start-up buffers keep it alive, so the next slab would otherwise look like growth. */
export function useUpSlab(): void {
  const take = (): ArrayBufferLike => Buffer.allocUnsafe(SLAB_BYTES / 8).buffer;
  for (const slab = take(); take() === slab; );
}
