/**
 * Makes each write to a pipe wait for its reader, as a write to a file or a terminal does. Otherwise output that is
 * written faster than it is read accumulates in memory, and eventually fails with ENOBUFS.
 */
export function writeInStep(stream: NodeJS.WriteStream): void {
  (Reflect.get(stream, '_handle') as { setBlocking?(isOn: boolean): void } | undefined)?.setBlocking?.(true);
}
