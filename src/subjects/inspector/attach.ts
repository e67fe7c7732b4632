import path from 'node:path';
import { NOTHING } from '../../measure/options.js';
import { Interrupted } from '../../measure/pacer.js';
import { Reaper } from '../../reaper/reaper.js';
import type { Result } from '../../result/result.js';
import { makeSnapshotFolder } from '../../runtime/capture.js';
import { snapshotBytes } from '../../runtime/memory/available-memory.js';
import { isInFlight } from '../program/by-time/in-flight.js';
import { type ObserveOptions, observe } from '../program/observe.js';
import { threadsOf } from '../threads/parts.js';
import { InspectorConnection } from './connection.js';
import { findSocketUrl } from './endpoint.js';
import { type RemoteFacts, RemoteProcess } from './remote-process.js';

/** What each snapshot is likely to cost the process. */
export interface Forecast extends RemoteFacts {
  pauseMs: number;
  extraBytes: number;
}

export interface AttachOptions extends Omit<ObserveOptions, 'name' | 'parts' | 'snapshotFile'> {
  timeoutMs: number;
  /** Lets the methods that add to containers be wrapped for a moment, to find a holder without a snapshot. */
  watchWrites?: boolean;
  /** Called before the process is first paused. If it returns false, the process is not measured. */
  onForecast(forecast: Forecast): boolean;
}

/** A snapshot's pause, from bench/attach-forecast.mjs for small objects. Long strings and buffers cost less. */
const COST = { fixedMs: 250, msPerByte: 130 / 1e6 };

/** Measures the process behind an inspector, and disconnects. Resolves to nothing when `onForecast` declines. */
export async function attach(endpoint: URL, options: AttachOptions): Promise<Result | undefined> {
  const connection = await InspectorConnection.open(await findSocketUrl(endpoint));
  const exited = new AbortController();
  // Node does not exit while a session is open, so we leave as soon as it wants to.
  connection.on('NodeRuntime.waitingForDisconnect', () => {
    exited.abort();
    connection.close(new Interrupted());
  });
  const signal = AbortSignal.any([options.signal, exited.signal, connection.closed]);
  const process = new RemoteProcess(connection, options.timeoutMs, signal, options.watchWrites);
  const reaper = new Reaper();
  try {
    // A browser lacks this command. The error is ignored, because `facts` then says what is wrong.
    connection.post('NodeRuntime.notifyWhenWaitingForDisconnect', { enabled: true }).catch(() => {});
    const facts = await process.facts();
    const pauseMs = COST.fixedMs + facts.heapBytes * COST.msPerByte;
    if (!options.onForecast({ ...facts, pauseMs, extraBytes: snapshotBytes(facts.heapBytes) })) {
      return undefined;
    }
    const folder = makeSnapshotFolder();
    reaper.add({ folder });
    await options.load?.ready(signal);
    const { result } = await observe(process, {
      ...options,
      // The process may have other clients than our load, so work can be in flight during a snapshot.
      dismiss: isInFlight,
      gentle: true,
      allowed: { ...NOTHING, onlyWatch: options.watchWrites },
      whyUntested: options.watchWrites ? 'attach runs no experiments' : 'attach changes nothing in the program',
      parts: () => threadsOf(process.threads, options.root),
      name: facts.script.replaceAll('\\', '/'),
      signal,
      snapshotFile: (number) => path.join(folder, `s${number}.heapsnapshot`),
    });
    if (exited.signal.aborted) {
      const undecided = result.verdict === 'inconclusive' || result.verdict === 'failed';
      return undecided
        ? { ...result, verdict: 'inconclusive', reason: 'It ended before growth could be judged.' }
        : result;
    }
    if (connection.closed.aborted) return { ...result, verdict: 'failed', reason: connection.closed.reason.message };
    return result;
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
    const reason = exited.signal.aborted ? 'It has already ended.' : 'Interrupted before it began.';
    return { name: endpoint.host, verdict: 'inconclusive', reason, leaks: [], ignored: [] };
  } finally {
    await process.leave();
    // Ending the session makes V8 drop its table of object ids, and stop following objects as they move.
    connection.close();
    await reaper.close();
  }
}
