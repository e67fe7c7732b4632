import type { Report, Result } from '../result/result.js';
import { resultLocation } from './leak-location.js';
import { escapeMarkup } from './markup.js';
import { printable, printableLines } from './printable.js';
import { formatResult } from './text.js';
import { leakHeadline, staleLines } from './wording.js';

type Attributes = Record<string, string | number | undefined>;

function tag(name: string, attributes: Attributes): string {
  const given = Object.entries(attributes).filter(([, value]) => value !== undefined);
  return `<${name}${given.map(([key, value]) => ` ${key}="${escapeMarkup(printable(String(value)))}"`).join('')}>`;
}

const element = (name: string, attributes: Attributes, text: string) =>
  `${tag(name, attributes)}${escapeMarkup(text)}</${name}>`;
const seconds = (ms = 0) => (ms / 1000).toFixed(3);

/** An inconclusive result is an error: as a skipped test it would look like a pass. */
function outcome(result: Result): string {
  const text = formatResult(result);
  if (result.verdict === 'clean') return element('system-out', {}, text);
  const headlines = result.leaks.map((leak) => leakHeadline(leak, result)).join('; ');
  const cause = printableLines(result.reason ?? result.verdict)[0];
  return result.verdict === 'leaking'
    ? element('failure', { message: headlines || cause, type: result.verdict }, text)
    : element('error', { message: cause, type: result.verdict }, text);
}

export function formatJunit(report: Report): string {
  const { results } = report;
  const count = (...verdicts: string[]) => results.filter((result) => verdicts.includes(result.verdict)).length;
  const totals = {
    name: 'leakhound',
    tests: results.length,
    failures: count('leaking'),
    errors: count('failed', 'inconclusive'),
    time: seconds(results.reduce((sum, result) => sum + (result.durationMs ?? 0), 0)),
  };
  const cases = results.flatMap((result) => [
    `    ${tag('testcase', { name: result.name, classname: 'leakhound', file: resultLocation(result)?.file, time: seconds(result.durationMs) })}`,
    `      ${outcome(result)}`,
    '    </testcase>',
  ]);
  const stale = staleLines(report).map(printable).join('\n');
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    tag('testsuites', totals),
    `  ${tag('testsuite', { ...totals, skipped: 0 })}`,
    ...cases,
    ...(stale ? [`    ${element('system-out', {}, stale)}`] : []),
    '  </testsuite>',
    '</testsuites>\n',
  ].join('\n');
}
