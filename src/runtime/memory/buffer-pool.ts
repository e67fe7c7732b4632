/** A Buffer under half a slab shows no size of its own. This is Node 20's slab; later ones would hide up to 32 kB. */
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

/** What the program made as it started keeps the slab in use alive, so the next one would be growth. */
export function useUpSlab(): void {
  const take = (): ArrayBufferLike => Buffer.allocUnsafe(SLAB_BYTES / 8).buffer;
  for (const slab = take(); take() === slab; );
}
