import type { Frame } from '../../portable/frame.js';
import { now } from '../event-loop.js';

/** Stacks are shared once a second has had both. One takes 10 µs or more, by its depth. */
const BUDGET = { stacks: 25, ms: 2 };
const PERIOD_MS = 1000;

/** A type of handle, or a timer's delay. */
export type Group = string | number;

/** Past a budget, lets resources of one kind share the last stack that was taken for that kind. */
export class LeakhoundStackSampler {
  /** By group and then by name, since joining the two into a key would cost more than all else on a busy server. */
  readonly #last = new Map<Group, Map<string, readonly Frame[]>>();
  #endsAtMs = 0;
  #stacks = 0;
  #spentMs = 0;

  /** Undefined when a stack of its own is to be taken. */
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
