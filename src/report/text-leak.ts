import picocolors from 'picocolors';
import type { Frame } from '../portable/frame.js';
import { formatAmount, formatBytes, formatCount } from '../portable/quantities.js';
import type { Holder, Leak, Result, Step } from '../result/result.js';
import { codeFrame, type ReadSource } from './code-frame.js';
import { isProjectFile } from './leak-location.js';
import { cycleText, foldedRows, stepText, toRows } from './path-rows.js';
import { printable, printableLines, shorten } from './printable.js';
import {
  actionableHolders,
  childrenText,
  formatLocation,
  leakFigures,
  leakName,
  packageText,
  removalAdvice,
  triggerText,
} from './wording.js';

export interface FormatOptions {
  /** Use terminal colours. Off by default. */
  color?: boolean;
  /** 1 adds whole stacks, totals, fingerprints and ignored leaks in full; 2 adds V8's own links to each path. */
  verbosity?: number;
  /** Adds a code frame at each creation site. Given a file as the result names it, returns its text. */
  readSource?: ReadSource;
  /** The most characters to return. Findings that do not fit are counted in a last line. */
  maxLength?: number;
}

const LABEL_WIDTH = 9;
/** Where the mark beside the reference to remove starts, unless the row is longer. */
const MARK_COLUMN = 41;
const MAX_NAME_LENGTH = 200;
/** Deeper rows are not indented further, or a long path would run off the screen. */
const MAX_INDENT = 8;

const name = (text: string) => printable(shorten(text, MAX_NAME_LENGTH));

export const colorsFor = (options: FormatOptions) => picocolors.createColors(options.color === true);

/** Indents lines beside a label, such as `hint` or `held by`. */
export function labelled(label: string, lines: string[], options: FormatOptions, least = LABEL_WIDTH): string[] {
  const width = Math.max(least, label.length + 2);
  const head = colorsFor(options).dim(label) + ' '.repeat(width - label.length);
  return lines.map((line, index) => `   ${index === 0 ? head : ' '.repeat(width)}${line}`.trimEnd());
}

function holderLines(holder: Holder, leak: Leak, options: FormatOptions): string[] {
  const { bold, cyan, dim, red } = colorsFor(options);
  const verbosity = options.verbosity ?? 0;
  const rows: Step[] = (verbosity > 1 && holder.internalSteps) || (verbosity > 0 ? toRows : foldedRows)(holder.steps);
  if (rows.length === 0) return [printable(holder.text)];
  return rows.map((row, index) => {
    const branch = index === 0 ? '' : `${'  '.repeat(Math.min(index - 1, MAX_INDENT))}└ `;
    const text = name(stepText(row));
    const showClass = (index === rows.length - 1 || verbosity > 0) && row.kind !== 'closure';
    const target = showClass && row.className && row.className !== row.text ? ` → ${name(row.className)}` : '';
    const place = row.location ? name(formatLocation(row.location)) : '';
    const where = place && (row.kind === 'start' ? ` (${place})` : `  ${place}`);
    const line = dim(branch) + (row.remove ? bold(text) : text) + target + (where && cyan(where));
    if (!row.remove) return line;
    const gap = ' '.repeat(Math.max(2, MARK_COLUMN - (branch + text + target + where).length));
    return line + gap + red(`← ${printable(removalAdvice(holder, leak))}`);
  });
}

function frameText(frame: Frame, options: FormatOptions): string {
  return `${frame.name && `${name(frame.name)}  `}${colorsFor(options).cyan(name(formatLocation(frame)))}`;
}

const isSamePlace = (a: Frame, b: Frame): boolean => formatLocation(a) === formatLocation(b);

/** Shows where the leaked object was created and added, with the source around the line to change. */
function placeLines(leak: Leak, options: FormatOptions): string[] {
  const { addedAt = [], allocatedAt, createdAt = [] } = leak;
  const { libraryLine } = leak;
  const stack = (frames: Frame[]) =>
    frames.slice(0, options.verbosity ? undefined : 1).map((frame) => frameText(frame, options));
  const longest = allocatedAt
    ? 'allocated in'
    : libraryLine
      ? 'called from'
      : createdAt.length > 0
        ? 'created at'
        : 'added at';
  const width = longest.length + 2;
  const place = (label: string, frames: Frame[], isOfLibraryLine: boolean): string[] => {
    if (!libraryLine || !isOfLibraryLine) return labelled(label, stack(frames), options, width);
    const callers = frames.filter(({ file }) => options.verbosity || isProjectFile(file));
    const inLibrary = `${frameText(libraryLine, options)} (${name(packageText(libraryLine.package))})`;
    return [
      ...labelled(label, [inLibrary], options, width),
      ...labelled('called from', stack(callers.filter((frame) => !isSamePlace(frame, libraryLine))), options, width),
    ];
  };
  const [line] = addedAt.length > 0 ? addedAt : createdAt;
  const source = line && options.readSource ? codeFrame(line, options.readSource) : [];
  const made = allocatedAt
    ? labelled(
        'allocated in',
        allocatedAt.map((place) => `${frameText(place, options)}  ${formatBytes(place.bytes)}`),
        options,
      )
    : place(leak.kind === 'resource' ? 'opened at' : 'created at', createdAt, addedAt.length === 0);
  return [
    ...labelled('thread', leak.thread ? [name(leak.thread)] : [], options),
    ...labelled('trigger', leak.trigger ? [name(triggerText(leak.trigger))] : [], options, width),
    ...made,
    ...place('added at', addedAt, addedAt.length > 0),
    ...source.map((text) => `   ${text.startsWith('>') ? text : colorsFor(options).dim(text)}`),
  ];
}

function holdersSection(leak: Leak, options: FormatOptions): string[] {
  return (options.verbosity ? leak.holders : actionableHolders(leak)).flatMap((holder, index) =>
    labelled(index === 0 ? 'held by' : 'and by', holderLines(holder, leak, options), options),
  );
}

function detailLines(leak: Leak, options: FormatOptions): string[] {
  const { dim } = colorsFor(options);
  const lines: string[] = [];
  const add = (label: string, ...text: string[]) => lines.push(...labelled(label, text, options));
  if (leak.children?.length) add('owns', name(childrenText(leak)));
  if (leak.cycle?.length) {
    const loop = printable(cycleText(leak.cycle));
    const paths = leak.holders.length > 1 ? 'paths' : 'path';
    add(
      'cycle',
      leak.holders.length > 0 ? `${loop.padEnd(MARK_COLUMN - 2)}  ${dim(`kept alive by the ${paths} above`)}` : loop,
    );
  }
  if (leak.tried) add('tried', ...printableLines(leak.tried));
  if (leak.proof) add('proof', ...printableLines(leak.proof));
  if (leak.hint) add('hint', ...printableLines(leak.hint));
  if (leak.trigger?.reproduce) add('repeat', printable(leak.trigger.reproduce));
  if (leak.ignoredBecause) add('ignored', ...printableLines(leak.ignoredBecause));
  if (options.verbosity) {
    const count = leak.kind === 'resource' ? `${formatCount(leak.count)} open` : formatAmount(leak.count, 'object');
    add('total', leak.count > 0 ? `${count}, ${formatBytes(leak.bytes)}` : formatBytes(leak.bytes));
    add('fingerprint', printable(leak.fingerprint));
  }
  return lines;
}

/** Everything under a finding's headline. */
export function leakBody(leak: Leak, options: FormatOptions = {}): string[] {
  const sections = [placeLines(leak, options), holdersSection(leak, options), detailLines(leak, options)];
  return sections.filter((lines) => lines.length > 0).flatMap((lines, index) => (index === 0 ? lines : ['', ...lines]));
}

export function leakTitle(leak: Leak, result: Result, options: FormatOptions): string {
  return colorsFor(options).bold(name(leakName(leak))) + leakFigures(leak, result);
}
