import path from 'node:path';
import { expect as base, type Page, test } from '@playwright/test';
import { maskAddressesIn } from '../../../input/secrets.js';
import { projectAcceptance } from '../../../project/acceptance.js';
import { loadSettings } from '../../../project/load-config.js';
import { withSnapshotFile } from '../../../runtime/capture.js';
import { pageLab } from '../../../subjects/browser/lab-transport.js';
import { measurePage } from '../../../subjects/browser/measure-page.js';
import { PageSession } from '../../../subjects/browser/page-session.js';
import { PageSubject } from '../../../subjects/browser/page-subject.js';
import { toOutcome } from '../../analyst/message.js';
import type { Outcome } from '../../leak-error.js';
import { checkFunction, checkGrowthOptions, type GrowthOptions } from '../../options.js';

export interface PageGrowthOptions extends GrowthOptions {
  /** `false` keeps suspects from being tested by filling them or by moving the page's clock on. */
  experiments?: boolean;
  /** Lets what the page does during those tests reach its servers and storage. Use it in a disposable environment. */
  unsafeExperiments?: boolean;
}

/** One round trip, which should end where it began. */
export type PageAction = (page: Page, i: number) => unknown;

/** A check that has not ended by then waits for something that will not come. */
const LONGEST_MS = 180_000;

const UNSAFE =
  'Unsafe experiments are on: what the page does with a false time or number reaches its servers and its storage.';

async function checkPage(page: Page, action: PageAction, options: PageGrowthOptions): Promise<Outcome> {
  if (typeof page?.mainFrame !== 'function')
    throw new TypeError('toNotGrow is for a page: expect(page).toNotGrow(action).');
  checkFunction(action, "() => page.getByText('Orders').click()");
  checkGrowthOptions(options, { experiments: 'boolean', unsafeExperiments: 'boolean' });
  const {
    name = test.info().title,
    iterations,
    warmup,
    durationMs,
    experiments,
    unsafeExperiments,
    ...acceptance
  } = options;
  const accept = projectAcceptance(acceptance);
  const settings = loadSettings();
  const isUnsafe = unsafeExperiments ?? ('unsafeExperiments' in settings && settings.unsafeExperiments === true);
  const session = await PageSession.open(page);
  let thrown: { error: unknown } | undefined;
  const subject = new PageSubject(session, async (i) => {
    try {
      await action(page, i);
    } catch (error) {
      thrown = { error };
      throw error;
    }
  });
  try {
    const { result, sources } = await withSnapshotFile((file) =>
      measurePage(subject, pageLab(session, { isUsedAfterwards: true }), {
        ...{ name, iterations, warmup, durationMs, experiments },
        unsafeExperiments: isUnsafe,
        root: settings.root,
        snapshotFile: (number) => path.join(path.dirname(file), `s${number}.heapsnapshot`),
      }),
    );
    // What the action threw is the test's own failure, unless it threw because the page had gone.
    if (thrown && result.verdict === 'failed' && !session.isGone) throw thrown.error;
    if (isUnsafe && experiments !== false) {
      result.warnings = [...(result.warnings ?? []), UNSAFE];
      // A check that passes prints nothing.
      test.info().annotations.push({ type: 'warning', description: UNSAFE });
    }
    return toOutcome(accept(maskAddressesIn(result)), sources);
  } finally {
    await session.close();
  }
}

/** The time that the check takes is added to the test's limit. Each action still has Playwright's own limits. */
async function apartFromTimeout(check: () => Promise<Outcome>): Promise<Outcome> {
  const { timeout } = test.info();
  const started = Date.now();
  if (timeout > 0) test.info().setTimeout(timeout + LONGEST_MS);
  try {
    return await check();
  } finally {
    if (timeout > 0) test.info().setTimeout(timeout + Date.now() - started);
  }
}

/** Playwright takes each line that ends in a place for a frame of the error's stack. */
const unlikeAStack = (report: string): string => report.replace(/:\d+:\d+\)?$/gm, '$& ');

/** Pass these to `expect.extend` where a suite has an `expect` of its own. */
export const matchers = {
  /** Runs the action in a loop, and checks that the page's memory does not grow as `leakhound scan` does. */
  async toNotGrow(this: { isNot: boolean }, page: Page, action: PageAction, options: PageGrowthOptions = {}) {
    const { result, message } = await apartFromTimeout(() => checkPage(page, action, options));
    const isClean = result.verdict === 'clean';
    // What could not be measured fails with `.not` as well as without.
    const pass = isClean || result.verdict === 'leaking' ? isClean : this.isNot;
    return {
      name: 'toNotGrow',
      pass,
      message: () => (isClean ? 'Expected memory to grow, but it did not.' : unlikeAStack(message)),
    };
  },
};

/** Playwright's `expect`, with `toNotGrow`. */
export const expect = base.extend(matchers);
