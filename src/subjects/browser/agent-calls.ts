// What the script in the page can be asked. Only plain data comes back.
import type { InPageCalls } from '../../measure/experiments/page/page-lab.js';

export const AGENT_KEY = 'leakhound.page';
/** The name of that script in stacks and in the debugger. */
export const AGENT_URL = 'leakhound:page';

/** What one place in the code has started, and is still pending. */
export interface PendingTally {
  type: 'timeout' | 'interval' | 'animation frame' | 'object URL';
  key: string;
  /** The lines of an error's stack. */
  stack: string[];
  count: number;
  delayMs?: number;
  /** The size of all the blobs behind the object URLs. */
  bytes?: number;
}

export interface AgentCalls extends InPageCalls {
  pending(): PendingTally[];
  /** Returns how long it will take until the timeouts that are about to fire have done so. */
  busyMs(): number;
  heapLimitBytes(): number;
}
