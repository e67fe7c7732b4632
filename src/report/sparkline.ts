import type { MemorySample } from '../result/result.js';

const BARS = '▁▂▃▄▅▆▇█';
const WIDTH = 24;
/** The full height stands for at least this share of the memory, so that noise in a flat series is drawn flat. */
const LEAST_RANGE = 0.05;

/** Draws memory against iterations. Samples are unevenly spaced, so each bar is interpolated between two of them. */
export function sparkline(samples: MemorySample[]): string {
  const first = samples[0]?.iteration ?? 0;
  const span = (samples.at(-1)?.iteration ?? 0) - first;
  if (span <= 0) return '';
  let next = 1;
  const values = Array.from({ length: WIDTH }, (_, bar) => {
    const at = first + (span * bar) / (WIDTH - 1);
    while (next < samples.length - 1 && samples[next].iteration < at) next++;
    const [from, to] = [samples[next - 1], samples[next]];
    const share = to.iteration > from.iteration ? (at - from.iteration) / (to.iteration - from.iteration) : 1;
    return from.bytes + (to.bytes - from.bytes) * share;
  });
  const low = Math.min(...values);
  const range = Math.max(Math.max(...values) - low, low * LEAST_RANGE, 1);
  return values.map((value) => BARS[Math.round(((value - low) / range) * (BARS.length - 1))]).join('');
}
