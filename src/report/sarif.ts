import type { SourceLocation } from '../portable/frame.js';
import type { Leak, LeakKind, Report, Result } from '../result/result.js';
import { inRepository, isProjectFile, leakLocation, resultLocation } from './leak-location.js';
import { printable, printableLines } from './printable.js';
import { formatJson, type RenderOptions } from './rendering.js';
import { formatLocation, leakHeadline, leakName, remarkLines, staleLines, triggerLines } from './wording.js';

const RULES: Record<LeakKind, { summary: string; help: string }> = {
  growth: {
    summary: 'Memory rises with each iteration',
    help: 'Remove the marked reference when the work is done, or bound the collection that it belongs to.',
  },
  retained: {
    summary: 'A tracked instance is still reachable after its scope ended',
    help: 'Remove the marked reference of each holder when the instance is disposed.',
  },
  undisposed: {
    summary: 'A tracked instance was never disposed',
    help: 'Call its dispose method on every path, with `using` or in a `finally` block.',
  },
  peak: {
    summary: 'Resident memory peaks above its limit',
    help: 'Process the data in parts or as a stream, so that less of it is alive at once.',
  },
  resource: {
    summary: 'A timer, socket, server, descriptor, watcher, port, child process or worker was left open',
    help: 'Close, clear or stop it when its owner is done.',
  },
};

/** `[text](target)` is a link even in a plain SARIF message. */
const message = (lines: string[]) => ({ text: lines.flatMap(printableLines).join('\n').replaceAll('](', '] (') });

function toLocation({ file, line, column }: SourceLocation, options: RenderOptions) {
  const uri = inRepository(printable(file), options.repositoryPath).split('/').map(encodeURIComponent).join('/');
  const region = { startLine: Math.max(1, line), startColumn: line > 0 && column > 0 ? column : undefined };
  return { physicalLocation: { artifactLocation: { uri, uriBaseId: '%SRCROOT%' }, region } };
}

function toResult(leak: Leak, result: Result, options: RenderOptions) {
  const location = leakLocation(leak, result);
  const places = [
    { text: 'Added at', location: leak.addedAt?.[0] },
    { text: leak.kind === 'resource' ? 'Opened at' : 'Created at', location: leak.createdAt?.[0] },
    ...(leak.allocatedAt ?? []).map((frame) => ({ text: 'Allocated in', location: frame })),
  ];
  const related = [...places, ...leak.holders.flatMap(({ steps }) => steps)].flatMap(({ text, location: place }) =>
    place && place !== location && isProjectFile(place.file)
      ? [{ ...toLocation(place, options), message: message([text]) }]
      : [],
  );
  const holders = leak.holders.map((holder) => `Held by ${printable(holder.text)}`);
  return {
    ruleId: leak.kind,
    ruleIndex: Object.keys(RULES).indexOf(leak.kind),
    level: 'error',
    message: message([
      printable(`${leakHeadline(leak, result)} (${result.name}).`),
      ...(leak.thread ? [printable(`In ${leak.thread}`)] : []),
      ...places.flatMap(({ text, location: place }) => (place ? [printable(`${text} ${formatLocation(place)}`)] : [])),
      ...holders,
      ...[triggerLines(leak), leak.tried ?? [], leak.proof ?? []].flat(),
      ...(leak.hint ? [leak.hint] : []),
    ]),
    // GitHub refuses a whole file when one result has no physical location.
    locations: [toLocation(location ?? { file: 'package.json', line: 1, column: 0 }, options)],
    relatedLocations: related.map((place, id) => ({ id, ...place })),
    partialFingerprints: { 'leakhound/v1': leak.fingerprint },
    properties: {
      result: result.name,
      count: leak.count,
      bytes: leak.bytes,
      perIteration: leak.perIteration,
      perSecond: leak.perSecond,
      thread: leak.thread,
    },
  };
}

/**
 * Formats SARIF 2.1.0 for GitHub. GitHub ignores `suppressions`, so accepted leaks are written as notifications and not
 * as results. Failed and inconclusive results are notifications too.
 */
export function formatSarif(report: Report, options: RenderOptions): string {
  const unjudged = report.results.filter(({ verdict }) => verdict === 'failed' || verdict === 'inconclusive');
  const notifications = unjudged.map((result) => {
    const location = resultLocation(result);
    const text = message([`${printable(result.name)}: ${result.verdict}. ${result.reason ?? ''}`.trim()]);
    return { level: 'error', message: text, locations: location ? [toLocation(location, options)] : [] };
  });
  const accepted = report.results.flatMap((result) =>
    result.ignored.map((leak) => {
      const why = leak.ignoredBecause ?? 'no reason given';
      return { level: 'note', message: message([printable(`Accepted in ${result.name}: ${leakName(leak)} (${why})`)]) };
    }),
  );
  const warnings = report.results.flatMap(({ name, warnings = [] }) =>
    warnings.map((warning) => ({ level: 'warning', message: message([printable(`${name}: ${warning}`)]) })),
  );
  const remarks = report.results.flatMap((result) =>
    remarkLines(result).map((line) => ({ level: 'note', message: message([printable(`${result.name}: ${line}`)]) })),
  );
  const stale = staleLines(report).map(printable);
  const rules = Object.entries(RULES).map(([id, { summary, help }]) => ({
    id,
    shortDescription: { text: summary },
    fullDescription: { text: `${summary}.` },
    help: { text: help },
    defaultConfiguration: { level: 'error' },
    properties: { tags: ['memory-leak', 'reliability'] },
  }));
  const results = report.results.flatMap((result) => result.leaks.map((leak) => toResult(leak, result, options)));
  const run = {
    tool: { driver: { name: 'leakhound', version: options.version, rules } },
    columnKind: 'utf16CodeUnits',
    invocations: [
      {
        // GitHub rejects an unsuccessful run along with its findings. So the run is unsuccessful only when nothing was
        // judged or found, because an empty successful run would close every open alert.
        executionSuccessful: unjudged.length === 0 || unjudged.length < report.results.length || results.length > 0,
        toolExecutionNotifications: [...notifications, ...warnings, ...accepted, ...remarks],
        toolConfigurationNotifications: stale.length > 0 ? [{ level: 'warning', message: message(stale) }] : [],
      },
    ],
    results,
  };
  return formatJson({ $schema: 'https://json.schemastore.org/sarif-2.1.0.json', version: '2.1.0', runs: [run] });
}
