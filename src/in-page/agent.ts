// The script that runs in a measured page, ahead of the page's own. It is bundled into dist/page/agent.js.
import { AGENT_KEY, type AgentCalls } from '../subjects/browser/agent-calls.js';
import { LeakhoundPageLab } from './lab.js';
import { LeakhoundPending } from './pending.js';
import { LeakhoundRegistrations } from './registrations.js';

/** The class's name keeps what it holds out of every finding. */
class LeakhoundAgent extends LeakhoundPageLab implements AgentCalls {
  readonly #pending = new LeakhoundPending(new LeakhoundRegistrations());

  pending = () => this.#pending.tallies();
  hasTimers = () => this.pending().some(({ type }) => type === 'timeout' || type === 'interval');
  busyMs = () => this.#pending.busyMs();
  heapLimitBytes = () => Number(Reflect.get(performance, 'memory').jsHeapSizeLimit);
  skipTime = (ms: number) => this.#pending.skipTime(ms);
}

const key = Symbol.for(AGENT_KEY);
// In a frame, the agent would be one more thing that a removed frame's window holds.
if (window === window.top && !(key in window)) Object.defineProperty(window, key, { value: new LeakhoundAgent() });
