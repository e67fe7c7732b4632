import { gainOf, type Measurement, type Suspect } from '../../../analysis/growth/suspects.js';
import { hasEntries, hasTurnedOver } from '../../../analysis/growth/turnover.js';
import type { ResourceTally } from '../../../analysis/inventory/inventory.js';
import type { HeapGraph, NodeIndex } from '../../../graph/heap-graph.js';
import { SHORT_TIMER_MS } from '../../../runtime/settle.js';

/** State that is copied as it grows also has only new objects, so a suspect that gains this much is not dismissed. */
const LARGE_GAIN_BYTES = 1e6;
/** The size of Node's pool of HTTP parsers. More connections than this, and still rising, are worth a finding. */
const MAX_CONNECTIONS = 1000;
/** An Express request that is under way takes about 8 kB with its socket. */
const CONNECTION_BYTES = 32e3;

/**
 * Whether a suspect is only the work that was under way at each snapshot. A process that serves others is never at
 * rest, and by chance it is often busier at each snapshot than at the one before.
 */
export function isInFlight(suspect: Suspect, series: readonly Measurement[]): boolean {
  if (!suspect.resources.every(isPassing)) return false;
  if (suspect.basis === 'resources') return suspect.resources.every(({ count }) => count <= MAX_CONNECTIONS);
  return isFleeting(suspect, series) || isConnections(suspect, series[series.length - 1].graph);
}

function isPassing({ type, delayMs = 0, accepted }: ResourceTally): boolean {
  return accepted === true || (type === 'timeout' && delayMs <= SHORT_TIMER_MS);
}

function isFleeting(suspect: Suspect, series: readonly Measurement[]): boolean {
  return gainOf(suspect.bytes) < LARGE_GAIN_BYTES && hasEntries(suspect) && hasTurnedOver(suspect, series);
}

/**
 * Whether a suspect is only open connections: clients that a snapshot keeps waiting open more and keep them, and Node
 * pools a parser for each. Many closed or outgoing sockets, or too much memory per connection, rule that out.
 */
function isConnections({ bytes, members }: Suspect, graph: HeapGraph): boolean {
  const named = (pattern: RegExp): NodeIndex[] =>
    members.filter((node) => graph.type(node) === 'object' && pattern.test(graph.name(node)));
  const leadsToObject = (node: NodeIndex, property: string): boolean => {
    const target = graph.child(node, property);
    return target !== undefined && graph.type(target) === 'object';
  };
  const sockets = named(/^(TLS)?Socket$/);
  const served = sockets.filter((node) => leadsToObject(node, 'server') && leadsToObject(node, 'parser'));
  const connections = Math.max(served.length, named(/^HTTPParser$/).length);
  return (
    connections > 0 &&
    connections <= MAX_CONNECTIONS &&
    sockets.length - served.length <= connections / 4 &&
    named(/^IncomingMessage$/).length <= 2 * connections &&
    gainOf(bytes) <= connections * CONNECTION_BYTES
  );
}
