/** An error in the input or the environment, not in leakhound. Its message gives the cause and the next step. */
export class InputError extends Error {
  override readonly name = 'InputError';

  constructor(
    /** A stable code in capitals, such as `SNAPSHOT_TRUNCATED`. */
    readonly code: string,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** The system error code (`ENOENT`) of anything thrown. Does not use `instanceof`, which fails across Jest's realms. */
export function errorCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

export function errorMessage(error: unknown): string {
  const message = (error as { message?: unknown } | null | undefined)?.message;
  return typeof message === 'string' ? message : String(error);
}

/** Returns what `work` returns, or undefined if it throws. */
export function unlessThrown<Value>(work: () => Value): Value | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
