// The script that runs in a measured page, ahead of the page's own. It is bundled into dist/page/agent.js.
import { AGENT_KEY, type AgentCalls } from '../subjects/browser/agent-calls.js';
import { LeakhoundPageLab } from './lab.js';
import { LeakhoundPending } from './pending.js';
import { LeakhoundRegistrations } from './registrations.js';

/** Its name keeps what it holds out of every finding. */
class LeakhoundAgent implements AgentCalls {
  readonly lab = new LeakhoundPageLab();
  readonly #pending = new LeakhoundPending(new LeakhoundRegistrations());

  pending = () => this.#pending.tallies();
  busyMs = () => this.#pending.busyMs();
  heapLimitBytes = () => Number(Reflect.get(performance, 'memory').jsHeapSizeLimit);
  skipTime = (ms: number) => this.#pending.skipTime(ms);
  catchWrites = (pause: boolean) => this.lab.catchWrites(pause);
  catchCopies = () => this.lab.catchCopies();
  read = () => this.lab.read();
  writers = () => this.lab.writers();
  attacher = () => this.lab.attacher();
  readCounters = () => this.lab.readCounters();
  push = (counter: number, value: number) => this.lab.push(counter, value);
  release = (counter: number) => this.lab.release(counter);
  lowerSlices = () => this.lab.lowerSlices();
  sliceLimits = () => [...this.lab.slices.reached];
  compareCopies = () => this.lab.copies.nextRound();
  lengthLimits = () => this.lab.copies.end();
  feignChildren = (count?: number) => this.lab.feignChildren(count);
  endExperiments = () => this.lab.end();
}

const key = Symbol.for(AGENT_KEY);
// In a frame it would be one more thing that a removed frame's window holds.
if (window === window.top && !(key in window)) Object.defineProperty(window, key, { value: new LeakhoundAgent() });
