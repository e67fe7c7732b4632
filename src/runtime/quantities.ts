const BYTE_UNITS = ['B', 'kB', 'MB', 'GB', 'TB'];

/** `2.4 kB`, in powers of 1,000. */
export function formatBytes(bytes: number): string {
  let value = bytes;
  let unit = 0;
  while (Math.abs(value) >= 999.5 && unit < BYTE_UNITS.length - 1) {
    value /= 1000;
    unit++;
  }
  return `${formatCount(value)} ${BYTE_UNITS[unit]}`;
}

/** `6,400`, `2.4` or `0.012`. Written out because the first use of Intl costs 20 ms. */
export function formatCount(count: number): string {
  const size = Math.abs(count);
  if (size < 1) return String(Number(count.toPrecision(2)));
  if (size < 100) return String(Number(count.toFixed(1)));
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

/** `250 ms`, `3.1 s`, `10 min`, `1 h`. */
export function formatDuration(ms: number): string {
  if (ms < 999.5) return `${Math.round(ms)} ms`;
  if (ms < 120_000) return `${formatCount(ms / 1000)} s`;
  if (ms < 3_570_000) return `${formatCount(ms / 60_000)} min`;
  return `${formatCount(ms / 3_600_000)} h`;
}

/** `1 iteration`, `6,400 iterations`. */
export function formatAmount(count: number, noun: string, plural = `${noun}s`): string {
  return `${formatCount(count)} ${count === 1 ? noun : plural}`;
}
