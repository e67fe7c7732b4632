import type { ExplainedPeak } from '../../measure/subject.js';
import type { RegisteredRoute } from '../../portable/route-pattern.js';
import { type PeakProfile, profilePeak } from '../../runtime/memory/peak-profiler.js';
import { tallyRequests } from '../../runtime/routes/request-tally.js';
import { LeakhoundServedRequests } from '../../runtime/routes/served-requests.js';

/** Finds what is alive when the heap is fullest, and which requests are under way then. */
export class LeakhoundPeakWatch {
  readonly #requests = new LeakhoundServedRequests();

  private constructor(private readonly stopProfiler: () => Promise<PeakProfile>) {}

  static async start(): Promise<LeakhoundPeakWatch> {
    return new LeakhoundPeakWatch(await profilePeak());
  }

  async end(known: readonly RegisteredRoute[]): Promise<ExplainedPeak> {
    this.#requests.stop();
    const { heapBytes, fullest } = await this.stopProfiler();
    const atMs = fullest?.atMs ?? Number.NaN;
    const underWay = this.#requests.all.filter(
      ({ startedAtMs, endedAtMs }) => startedAtMs <= atMs && atMs <= endedAtMs,
    );
    const longestFirst = underWay.sort((a, b) => b.endedAtMs - b.startedAtMs - (a.endedAtMs - a.startedAtMs));
    const routes = tallyRequests(longestFirst, [], known).kinds.map(({ route }) => route);
    return { heapBytes, allocations: fullest?.allocations, requests: [...new Set(routes)] };
  }
}
