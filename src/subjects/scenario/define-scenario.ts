// biome-ignore lint/suspicious/noTsIgnore: it is an error only where Playwright is not installed.
/** @ts-ignore Without Playwright a page has no type. */
import type { Page } from 'playwright-core';
import type { BrowserOptions } from '../browser/browser-options.js';

export interface Scenario<Context = undefined> {
  /** Runs once. What it returns is passed to the other hooks. */
  setup?(): Context | Promise<Context>;
  /** One iteration, which should leave nothing behind. `i` counts from 0, through the warm-up and on. */
  run(context: Context, i: number): unknown;
  /** Runs once, after the last measurement. */
  teardown?(context: Context): unknown;
}

/** The hooks run in Node and drive a page. What is measured is the page. */
export interface BrowserScenario<Context = Page> {
  browser: BrowserOptions;
  /** Runs once, after the page has loaded. What it returns is passed to the other hooks, or else the page is. */
  setup?(page: Page): Context | Promise<Context>;
  /** One round trip, which should end where it began. */
  run(context: PageUnless<Context>, i: number): unknown;
  /** Runs once, after the last measurement. */
  teardown?(context: PageUnless<Context>): unknown;
}

type PageUnless<Context> = Context extends void ? Page : Context;

/** Gives a scenario its types. A bare function stands for `run`. */
export function defineScenario<Context = Page>(scenario: BrowserScenario<Context>): BrowserScenario<Context>;
export function defineScenario<Context = undefined>(
  scenario: Scenario<Context> | Scenario<Context>['run'],
): Scenario<Context>;
export function defineScenario(scenario: object): object {
  return typeof scenario === 'function' ? { run: scenario } : scenario;
}
