import fs from 'node:fs';
import { captureInventory, type Inventory, takeInventory } from '../../analysis/inventory/inventory.js';
import type { Sightings } from '../../loaders/follow-class/follow-class.js';
import type { SnapshotWriter } from '../../runtime/capture.js';
import { nextTurn } from '../../runtime/event-loop.js';
import { makeClocksMovable } from '../../runtime/experiments/clock.js';
import type { LabMethod } from '../../runtime/experiments/lab.js';
import { LeakhoundHttpOutcomes } from '../../runtime/http-outcomes.js';
import { LeakhoundWasmWatch } from '../../runtime/memory/wasm-memory.js';
import { heapdumpWriter } from '../../runtime/peers.js';
import { type OpenResource, watchResources } from '../../runtime/resources.js';
import { listScripts, type ScriptInfo } from '../../runtime/scripts.js';
import { settle } from '../../runtime/settle.js';
import type { PageHost } from '../../subjects/browser/page-host.js';
import type { PageScenario } from '../../subjects/browser/page-scenario.js';
import type { Link } from '../../subjects/browser/scenarios/link-scenario.js';
import type { Scenario } from '../../subjects/scenario/define-scenario.js';
import { ITERATION_FD, type PageCalls, type ScenarioCalls } from '../../subjects/scenario/protocol.js';
import { type InstanceGroup, setScope, takeCensus } from '../../tracker/census.js';
import { LeakhoundSubject } from '../local/local-subject.js';
import { rehearseDateReset } from '../local/rehearse.js';
import { loadScenario, prepareLoader } from './load-scenario.js';

/** The phase in which a tracked instance was made. What a module makes as it loads (scope 0) is meant to live on. */
const Scope = { none: 0, setup: 1, warmUp: 2, measured: 3, teardown: 4 } as const;

const { writeSync } = fs;

/** The analysis knows this class by name, and starts its paths at these two properties. */
class LeakhoundRoots {
  scenario: Scenario<unknown> | undefined;
  context: unknown;
}

const roots = new LeakhoundRoots();

/** Runs one scenario in this process. */
export class LeakhoundHost implements Omit<ScenarioCalls, keyof PageCalls | keyof LeakhoundSubject> {
  /** Set for a browser scenario. The page host answers the calls that it has a method for. */
  page: PageHost | undefined;
  readonly #resources = watchResources({ onUnrefTimeout: rehearseDateReset });
  readonly #wasm = new LeakhoundWasmWatch();
  readonly #requests = new LeakhoundHttpOutcomes();
  readonly #counter = new Float64Array(1);
  /** Exists once `setup` has run. It answers the calls that this class has no method for. */
  subject: LeakhoundSubject | undefined;
  #writer: SnapshotWriter | undefined;
  #sightings: Sightings = new Map();
  #setupSerials = { from: 0, to: 0 };

  get iteration(): number | undefined {
    return (this.page ?? this.subject)?.iteration;
  }

  async load(file: string, heapdump?: string, track: string[] = []): Promise<boolean> {
    if (heapdump !== undefined) this.#writer = heapdumpWriter(heapdump);
    await prepareLoader(file);
    if (track.length > 0)
      this.#sightings = (await import('../../loaders/follow-class/follow-class.js')).followClasses(track);
    makeClocksMovable();
    roots.scenario = await loadScenario(file);
    // Check for a URL, because an ordinary scenario may keep its own state in a field named `browser`.
    const isPage = 'url' in Object(Reflect.get(roots.scenario, 'browser'));
    if (isPage) await this.#hostPage(roots.scenario as PageScenario, file);
    return isPage;
  }

  async loadLink(link: Link): Promise<true> {
    await this.#hostPage((await import('../../subjects/browser/scenarios/link-scenario.js')).linkScenario(link));
    return true;
  }

  async #hostPage(scenario: PageScenario, file?: string): Promise<void> {
    this.#resources.stop();
    this.page = new (await import('../../subjects/browser/page-host.js')).PageHost(scenario, file, (i) =>
      this.#count(i),
    );
  }

  #count(iteration: number): void {
    this.#counter[0] = iteration;
    writeSync(ITERATION_FD, this.#counter, 0, 8, 0);
  }

  async sightings(): Promise<Sightings> {
    return this.#sightings;
  }

  async setup(): Promise<void> {
    const from = this.#resources.mark();
    setScope(Scope.setup);
    roots.context = await roots.scenario?.setup?.();
    this.#setupSerials = { from, to: this.#resources.mark() };
    setScope(Scope.warmUp);
    this.subject = new LeakhoundSubject({
      iterate: (i) => {
        this.#count(i);
        return roots.scenario?.run(roots.context, i);
      },
      resources: this.#resources,
      writer: this.#writer,
      wasm: () => this.#wasm.list(),
      ownsProcess: true,
      roots: () => [roots.scenario, roots.context],
      instances: () => takeCensus((scope) => scope === Scope.warmUp || scope === Scope.measured),
    });
  }

  async stop(): Promise<void> {
    this.subject?.stop();
  }

  async lab(method: LabMethod, ...args: unknown[]): Promise<unknown> {
    // An experiment may cut an iteration short, so instances that are made from here on are not reported.
    if (method === 'protect') setScope(Scope.none);
    return this.subject?.lab(method, ...args);
  }

  async beginMeasuring(): Promise<void> {
    setScope(Scope.measured);
    this.#requests.reset();
  }

  async allRequestsFailed(): Promise<string | undefined> {
    return this.#requests.allFailed();
  }

  async setEnvironment(variables: Record<string, string>): Promise<void> {
    Object.assign(process.env, variables);
  }

  scripts(): Promise<ScriptInfo[]> {
    return this.subject?.scripts() ?? listScripts();
  }

  async teardown(): Promise<void> {
    setScope(Scope.teardown);
    await roots.scenario?.teardown?.(roots.context);
  }

  async leftovers(file?: string): Promise<Inventory> {
    const { from, to } = this.#setupSerials;
    const opened = (): OpenResource[] =>
      this.#resources.list(from).filter((resource) => resource.serial < to && !openedByImport(resource));
    const instances = (): InstanceGroup[] => undisposed(takeCensus((scope) => scope >= Scope.setup));
    if (file === undefined && opened().length + instances().length > 0) {
      // Closing takes a few turns, and a short timer may yet dispose what the last iterations made.
      await settle(() => (instances().length > 0 ? this.#resources.list(from) : opened()), 0);
    }
    const holdings = { instances: instances(), resources: opened() };
    await nextTurn();
    return file === undefined ? takeInventory(holdings) : captureInventory(file, holdings, this.#writer);
  }
}

/** Lists undisposed instances. Those of the warm-up count only if no measured iteration left any from the same site. */
function undisposed(groups: InstanceGroup[]): InstanceGroup[] {
  const left = groups.filter(({ disposeMethod, disposed }) => disposeMethod !== undefined && !disposed);
  const site = ({ className, stack }: InstanceGroup): string =>
    `${className} ${stack[0]?.file} ${stack[0]?.line} ${stack[0]?.column}`;
  const measured = new Set(left.filter(({ scope }) => scope === Scope.measured).map(site));
  return left.filter((group) => group.scope !== Scope.warmUp || !measured.has(site(group)));
}

/** A resource that a module opens as it loads belongs to the module, even if `setup` imported it. */
function openedByImport({ stack }: OpenResource): boolean {
  return stack.some(({ file, name }) => file.startsWith('node:internal/modules/') && /(_compile|run)$/.test(name));
}
