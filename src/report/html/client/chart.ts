import uPlot from 'uplot';
import { formatBytes, formatCount } from '../../../portable/quantities.js';
import type { ChartData } from '../widget-data.js';
import { dataOf, element, find, onWidth } from './dom.js';

const HEIGHT = 170;
/** The axis spans at least this share of the memory, so that noise in a flat series is drawn flat. */
const LEAST_RANGE = 0.2;
/** The allocator's slack moves native memory by several megabytes, which must look flat too. */
const LEAST_NATIVE_RANGE = 64e6;

function padded(low: number, high: number, leastRange: number): [number, number] {
  const margin = Math.max((high - low) * 0.15, (leastRange - (high - low)) / 2, 1);
  return [Math.max(0, low - margin), high + margin];
}

/** Shades the warm-up and marks each snapshot, as elements so that they follow the theme. */
function drawMarks(plot: uPlot, layer: HTMLElement, { iterations, snapshots, warmup }: ChartData): void {
  const shade = element('div', 'warmup');
  shade.style.width = `${Math.max(0, Math.min(plot.valToPos(warmup, 'x'), plot.over.clientWidth))}px`;
  const lines = snapshots.map((index) => {
    const line = element('div', 'snapshot');
    line.style.left = `${plot.valToPos(iterations[index], 'x')}px`;
    return line;
  });
  layer.replaceChildren(shade, ...lines);
}

export function mountChart(widget: HTMLElement): void {
  const data = dataOf<ChartData>(widget);
  const target = find(widget, '.chart');
  const readout = find(widget, 'output');
  const overall = readout.textContent;
  const layer = element('div', 'marks');
  // Custom properties with light-dark() resolve only once they are used, so each is read through a real property.
  const paint = (property: 'color' | 'outlineColor' | 'borderTopColor' | 'caretColor' | 'textDecorationColor') => () =>
    getComputedStyle(layer)[property];
  const axis: uPlot.Axis = {
    stroke: paint('color'),
    font: '12px system-ui, sans-serif',
    ticks: { show: false },
    gap: 6,
  };
  const describe = (index: number | null | undefined) => {
    if (typeof index !== 'number') return overall;
    const snapshot = data.snapshots.includes(index) ? ', snapshot' : '';
    const native = data.nativeBytes?.[index];
    const beside = typeof native === 'number' ? ` and ${formatBytes(native)} native` : '';
    return `${formatBytes(data.bytes[index])}${beside} at ${data.unit} ${formatCount(data.iterations[index])}${snapshot}`;
  };

  const options: Omit<uPlot.Options, 'width'> = {
    height: HEIGHT,
    padding: [8, 20, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false }, points: { size: 9, fill: paint('caretColor') } },
    scales: {
      x: { time: false },
      y: { range: (_, low, high) => padded(low, high, high * LEAST_RANGE) },
      native: { range: (_, low, high) => padded(low, high, Math.max(high * LEAST_RANGE, LEAST_NATIVE_RANGE)) },
    },
    axes: [
      {
        ...axis,
        size: 24,
        space: 90,
        grid: { show: false },
        label: `${data.unit}s`,
        labelSize: 16,
        labelFont: axis.font,
        values: (_, ticks) => ticks.map((tick) => (Number.isInteger(tick) ? formatCount(tick) : '')),
      },
      {
        ...axis,
        size: 66,
        grid: { stroke: paint('borderTopColor'), width: 1 },
        values: (_, ticks) => ticks.map(formatBytes),
      },
    ],
    series: [
      {},
      {
        stroke: paint('caretColor'),
        fill: paint('textDecorationColor'),
        width: 2,
        points: { show: true, size: 7, fill: paint('caretColor'), filter: () => data.snapshots },
      },
    ],
    hooks: {
      draw: [(plot) => drawMarks(plot, layer, data)],
      setCursor: [(plot) => readout.replaceChildren(describe(plot.cursor.idx) ?? '')],
    },
  };

  const columns: uPlot.AlignedData = [data.iterations, data.bytes];
  if (data.nativeBytes) {
    // Native memory gets its own axis, because it can be a hundred times the heap or negligible beside it.
    columns.push(data.nativeBytes);
    options.series.push({
      scale: 'native',
      stroke: paint('color'),
      width: 2,
      dash: [6, 4],
      spanGaps: true,
      points: { show: false },
    });
    options.axes?.push({
      ...axis,
      scale: 'native',
      side: 1,
      size: 66,
      grid: { show: false },
      values: (_, ticks) => ticks.map(formatBytes),
    });
  }

  if (data.peakBytes) {
    columns.push(data.bytes.map(() => data.peakBytes ?? null));
    options.series.push({ stroke: paint('caretColor'), width: 2, dash: [2, 4], points: { show: false } });
  }

  let plot: uPlot | undefined;
  onWidth(target, (width) => {
    plot ??= new uPlot({ ...options, width }, columns, (made, ready) => {
      made.over.prepend(layer);
      target.append(made.root);
      ready();
    });
    plot.setSize({ width, height: HEIGHT });
  });
  addEventListener('themechange', () => plot?.redraw(false, true));

  let selected = -1;
  target.addEventListener('keydown', (event) => {
    const next = { ArrowLeft: selected - 1, ArrowRight: selected + 1, Home: 0, End: data.bytes.length - 1 }[event.key];
    if (next === undefined || !plot) return;
    event.preventDefault();
    selected = Math.max(0, Math.min(data.bytes.length - 1, next));
    plot.setCursor({ left: plot.valToPos(data.iterations[selected], 'x'), top: 0 });
  });
}
