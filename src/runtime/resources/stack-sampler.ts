import type { Frame } from '../../portable/frame.js';
import { now } from '../event-loop.js';

/** Stacks are shared once both limits are reached within a second. A stack takes 10 µs or more, by its depth. */
const BUDGET = { stacks: 25, ms: 2 };
const PERIOD_MS = 1000;

/** A type of handle, or a timer's delay. */
export type Group = string | number;

/** Past a budget, lets resources of one kind share the last stack that was taken for that kind. */
export class LeakhoundStackSampler {
  /** Keyed by group and then by name, because joining the two into one key would dominate the cost on a busy server. */
  readonly #last = new Map<Group, Map<string, readonly Frame[]>>();
  #endsAtMs = 0;
  #stacks = 0;
  #spentMs = 0;

  /** Returns the stack to reuse, or undefined when a new one should be captured. */
  shared(group: Group, name: string): readonly Frame[] | undefined {
    if (now() >= this.#endsAtMs) this.#beginPeriod();
    return this.#stacks >= BUDGET.stacks && this.#spentMs > BUDGET.ms ? this.#last.get(group)?.get(name) : undefined;
  }

  taken(group: Group, name: string, stack: readonly Frame[], ms: number): void {
    this.#stacks++;
    this.#spentMs += ms;
    this.#last.set(group, (this.#last.get(group) ?? new Map()).set(name, stack));
  }

  #beginPeriod(): void {
    this.#endsAtMs = now() + PERIOD_MS;
    this.#stacks = 0;
    this.#spentMs = 0;
    this.#last.clear();
  }
}
