/**
 * Makes each write to a pipe wait for its reader, as one to a file or a terminal does. Otherwise what is written faster
 * than it is read piles up in memory, and at last fails with ENOBUFS.
 */
export function writeInStep(stream: NodeJS.WriteStream): void {
  (Reflect.get(stream, '_handle') as { setBlocking?(isOn: boolean): void } | undefined)?.setBlocking?.(true);
}
