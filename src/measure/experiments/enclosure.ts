import { AsyncLocalStorage } from 'node:async_hooks';
import fs from 'node:fs';
import path from 'node:path';
import { errorMessage } from '../../portable/errors.js';
import { now, sleep } from '../../runtime/event-loop.js';
import type { LabCall } from '../../runtime/experiments/lab.js';
import { LeakhoundMembers } from '../../runtime/seal/members.js';
import { destinationOf } from '../../runtime/seal/own-outlets.js';
import type { SealState } from '../../runtime/seal/seal.js';

/** The threads and processes that work together in one measurement. A lie told to one can reach all of them. */
export interface Crew {
  /** A folder that is private to leakhound. */
  folder: string;
  /** The lab of each thread that is alive now. */
  labs(): Promise<LabCall[]>;
  /** Tells a load that leakhound sends itself where to list its connections, and when that is over. */
  listCallers?(members: LeakhoundMembers | undefined): void;
}

/** Work that was begun under the seal gets this long to end. Some programs always have an immediate pending. */
const DRAIN = { mostMs: 3000, immediatesMs: 500, stepMs: 3, quietSteps: 3 };

/** Puts one seal around a whole crew, and takes it away only when every member has been rolled back. */
export class Enclosure {
  /** Why the seal has to stay until the program ends. */
  stuck: string | undefined;
  /** Whether any effect was held back, which a later failure of the program may be due to. */
  hasHeld = false;
  hasRolledBack = false;
  #labs: LabCall[] = [];
  #folder: string | undefined;
  #isClosed = false;
  readonly #context = new AsyncLocalStorage<true>();
  #turn: Promise<unknown> = Promise.resolve();

  constructor(private readonly crew: Crew) {}

  /** Runs experiments while no others are under way, and removes the seal afterwards if they have used it. */
  during<Value>(experiments: () => Promise<Value>): Promise<Value> {
    // The pass that moves time on tests its own suspects, under the seal that it has closed.
    if (this.#context.getStore()) return experiments();
    const done = this.#turn.then(() => this.#context.run(true, experiments)).finally(() => this.#open());
    this.#turn = done.catch(() => {});
    return done;
  }

  /** Has every member begin to record how the outside answers. */
  async prepare(): Promise<void> {
    if (this.#isClosed) return;
    const folder = fs.mkdtempSync(path.join(this.crew.folder, 'seal-'));
    this.#folder = folder;
    this.#labs = await this.crew.labs();
    const [members, output] = [new LeakhoundMembers(folder), destinationOf(2)];
    if (output) members.add('output', output);
    this.crew.listCallers?.(members);
    await this.#all((lab) => lab('prepareSeal', folder));
  }

  /** The checkpoint includes the state of the functions in these `files` of packages. */
  async close(files: string[]): Promise<void> {
    if (this.#isClosed) return;
    const folder = this.#folder ?? '';
    // A pool may have started a worker since.
    this.#labs = await this.crew.labs();
    await this.#all((lab) => lab('prepareSeal', folder));
    this.#isClosed = true;
    await this.#all((lab) => lab('closeSeal', files));
    if ((await this.crew.labs()).length > this.#labs.length) throw new Error('A thread started meanwhile.');
  }

  /** Resolves to the state of all members together. */
  async state(): Promise<SealState> {
    const states = (await this.#all((lab) => lab('sealState').catch(() => undefined))).flatMap((state) => state ?? []);
    return {
      count: states.reduce((sum, { count }) => sum + count, 0),
      hasRecordings: states.some(({ hasRecordings }) => hasRecordings),
      guessed: states.find(({ guessed }) => guessed)?.guessed,
      unstoppable: states.find(({ unstoppable }) => unstoppable)?.unstoppable,
    };
  }

  async #open(): Promise<void> {
    if (this.#folder === undefined || this.stuck) return;
    this.hasHeld ||= (await this.state()).count > 0;
    this.stuck = await this.#rollBack().catch((error: unknown) => errorMessage(error).split('\n')[0]);
    if (this.stuck) return;
    this.hasRolledBack ||= this.#isClosed;
    this.crew.listCallers?.(undefined);
    fs.rmSync(this.#folder, { recursive: true, force: true });
    [this.#folder, this.#isClosed] = [undefined, false];
  }

  async #rollBack(): Promise<string | undefined> {
    if (this.#isClosed) this.#labs = await this.crew.labs();
    await this.#all((lab) => lab('takeBack'));
    const pending = this.#isClosed ? await this.#drain() : undefined;
    if (pending) return `a ${pending} that began under the seal did not end`;
    // One member that stays sealed keeps all sealed, so with several members the rollback is tried before any opens.
    for (const opens of this.#labs.length > 1 ? [false, true] : [true]) {
      const obstacle = (await this.#all((lab) => lab('rollBack', opens))).find((each) => each);
      if (obstacle) return obstacle;
    }
    return undefined;
  }

  /** Resolves to Node's name for a kind of work that did not end, if any. */
  async #drain(): Promise<string | undefined> {
    const start = now();
    for (let quiet = 0; quiet < DRAIN.quietSteps; await sleep(DRAIN.stepMs)) {
      const counts = (work: string): boolean => work !== 'Immediate' || now() - start < DRAIN.immediatesMs;
      const pending = (await this.#all((lab) => lab('drainSeal'))).flat().find(counts);
      if (pending && now() - start > DRAIN.mostMs) return pending;
      quiet = pending ? 0 : quiet + 1;
    }
    return undefined;
  }

  #all<Value>(call: (lab: LabCall) => Promise<Value>): Promise<Value[]> {
    return Promise.all(this.#labs.map(call));
  }
}

/** What the report says when the seal has stayed. */
export function describeStuck({ stuck }: Enclosure, ending: 'teardown' | 'shutdown'): string[] {
  if (!stuck) return [];
  return [
    `The program could not be rolled back after the experiments (${stuck}), so it stayed sealed: its ${ending} changed nothing outside the process. With --no-experiments it runs as usual.`,
  ];
}
