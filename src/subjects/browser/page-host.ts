import path from 'node:path';
import type { Browser } from 'playwright-core';
import { takeInventory } from '../../analysis/inventory/inventory.js';
import type { PageLab } from '../../measure/experiments/page/page-lab.js';
import type { BatchLimits, Subject } from '../../measure/subject.js';
import { type BrowserOptions, type BrowserSettings, checkAddress, checkBrowserOptions } from './browser-options.js';
import { pageLab } from './lab-transport.js';
import { browserPid, launchBrowser } from './launch.js';
import { load, newPage, withoutPageText } from './open-page.js';
import type { PageScenario } from './page-scenario.js';
import { PageSubject } from './page-subject.js';

export interface PageLaunch extends BrowserSettings {
  root: string;
  /** A folder that is private to this scan, and removed after it. */
  folder: string;
  timeoutMs: number;
}

interface Running {
  subject: PageSubject;
  lab: PageLab;
  context: unknown;
}

/** Runs a browser scenario, in the process that loaded it. Its methods stand in for those of the scenario's host. */
export class PageHost implements Subject {
  #launched: { browser: Browser; options: BrowserOptions; timeoutMs: number } | undefined;
  #running: Running | undefined;

  constructor(
    private readonly scenario: PageScenario,
    private readonly file: string | undefined,
    private readonly onIteration: (i: number) => void,
  ) {}

  get #page(): Running {
    if (!this.#running) throw new Error('The scenario is not set up.');
    return this.#running;
  }

  get iteration(): number | undefined {
    return this.#running?.subject.iteration;
  }

  /** Resolves to the browser's process id. */
  async launch({ root, folder, timeoutMs, ...given }: PageLaunch): Promise<number | undefined> {
    const chosen = Object.entries(given).filter(([, value]) => value !== undefined);
    const options = { ...checkBrowserOptions(this.scenario.browser), ...Object.fromEntries(chosen) };
    const browser = await launchBrowser(options, [...(this.file ? [path.dirname(this.file)] : []), root], folder);
    this.#launched = { browser, options, timeoutMs };
    return browserPid(browser);
  }

  async setup(): Promise<void> {
    if (!this.#launched) throw new Error('The browser is not launched.');
    const { scenario } = this;
    const { browser, options, timeoutMs } = this.#launched;
    const url = checkAddress(
      typeof options.url === 'function' ? await options.url.call(scenario.browser) : options.url,
    );
    const session = await newPage(browser, options, timeoutMs);
    await scenario.beforeLoad?.(session, url);
    await load(session, url);
    session.when = () => 'in setup';
    const context = (await session.unlessGone(() => scenario.setup?.(session.page)).catch(rethrow)) ?? session.page;
    const subject = new PageSubject(session, (i) => {
      this.onIteration(i);
      return scenario.run(context, i);
    });
    this.#running = { subject, lab: pageLab(session, { isUsedAfterwards: scenario.teardown !== undefined }), context };
  }

  advance = (iterations: number, limits: BatchLimits) => this.#page.subject.advance(iterations, limits).catch(rethrow);
  stop = async () => this.#running?.subject.stop();
  vitals = () => this.#page.subject.vitals();
  settle = () => this.#page.subject.settle();
  capture = (file: string) => this.#page.subject.capture(file);
  scripts = () => this.#page.subject.scripts();
  post: PageSubject['post'] = (method, params) => this.#page.subject.post(method, params);
  pageLab: PageLab = (method, ...args) => this.#page.lab(method, ...args);

  /** What the scenario has open in this process is no leak of the page's. */
  leftovers = async () => takeInventory({});

  async teardown(): Promise<void> {
    await Promise.resolve(this.scenario.teardown?.(this.#page.context)).catch(rethrow);
  }
}

function rethrow(error: unknown): never {
  throw withoutPageText(error);
}
