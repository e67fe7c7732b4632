import fs from 'node:fs';
import path from 'node:path';
import type { CDPSession, Page } from 'playwright-core';
import { withoutSecrets } from '../../input/secrets.js';
import { InputError } from '../../portable/errors.js';
import type { Post } from '../../runtime/inspector.js';
import { packageRoot } from '../../runtime/own-files.js';
import type { On } from '../../runtime/scripts.js';
import type { Evaluation } from '../threads/worker-sessions.js';
import { AGENT_KEY, AGENT_URL, type AgentCalls } from './agent-calls.js';

export const AGENT = `globalThis[Symbol.for('${AGENT_KEY}')]`;

export type AgentCall = <Name extends keyof AgentCalls>(
  method: Name,
  ...args: Parameters<AgentCalls[Name]>
) => Promise<ReturnType<AgentCalls[Name]>>;

/** The inspector of a page, with our script in it. Once the page is gone, each call rejects with what became of it. */
export class PageSession {
  /** Uncaught errors, and calls of `console.error`, by which frameworks report those that they catch. */
  readonly errors = { uncaught: 0, logged: 0 };
  /** How often the address has changed within the document, since reloads were forbidden. */
  navigations = 0;
  /** Says when, for a failure's message: `in iteration 3`. */
  when: () => string = () => 'while loading';
  #failure: InputError | undefined;
  #allowReloads: (() => void) | undefined;
  readonly #waiting = new Set<(failure: InputError) => void>();
  readonly #stops: (() => void)[] = [];

  static async open(page: Page): Promise<PageSession> {
    const cdp = await page
      .context()
      .newCDPSession(page)
      .catch((cause) => {
        throw new InputError('NOT_CHROMIUM', 'Only a page in Chromium, Chrome or Edge can be measured.', { cause });
      });
    const session = new PageSession(page, cdp);
    const source = `${fs.readFileSync(path.join(packageRoot, 'dist/page/agent.js'), 'utf8')}//# sourceURL=${AGENT_URL}`;
    await session.post('Page.enable');
    await session.post('Page.addScriptToEvaluateOnNewDocument', { source });
    await session.post('Runtime.evaluate', { expression: source });
    return session;
  }

  private constructor(
    readonly page: Page,
    private readonly cdp: CDPSession,
  ) {
    const listeners = {
      crash: () => this.fail(`The page crashed ${this.when()}. It may have run out of memory.`),
      close: () => this.fail(`The page or its browser was closed ${this.when()}.`),
      pageerror: () => this.errors.uncaught++,
      console: (message: { type(): string }) => message.type() === 'error' && this.errors.logged++,
    };
    const events = page as unknown as NodeJS.EventEmitter;
    for (const [event, listener] of Object.entries(listeners)) {
      events.on(event, listener);
      this.#stops.push(() => events.off(event, listener));
    }
  }

  /** From here on a new document is a failure: it frees everything, and so would hide any leak. */
  forbidReloads(): void {
    this.on('Page.navigatedWithinDocument', () => this.navigations++);
    this.#allowReloads = this.on('Page.frameNavigated', (params) => {
      const { parentId, url } = (params as { frame: { parentId?: string; url: string } }).frame;
      if (parentId !== undefined) return;
      this.fail(
        `The page loaded a new document (${withoutSecrets(url)}) ${this.when()}. That frees everything, so no leak could show. ` +
          "Move between views by the app's own links and page.goBack(), and keep page.goto() and reloads in setup.",
      );
    });
  }

  allowReloads(): void {
    this.#allowReloads?.();
  }

  get isGone(): boolean {
    return this.#failure !== undefined;
  }

  fail(message: string): void {
    this.#failure ??= new InputError('PAGE_FAILED', message);
    for (const reject of this.#waiting) reject(this.#failure);
  }

  /** A crashed page answers nothing, and a reloaded one fails in ways that do not name the cause. */
  async unlessGone<Value>(work: () => Promise<Value> | Value): Promise<Value> {
    if (this.#failure) throw this.#failure;
    let reject: (failure: InputError) => void = () => {};
    const gone = new Promise<never>((_, fail) => {
      reject = fail;
    });
    this.#waiting.add(reject);
    try {
      return await Promise.race([work(), gone]);
    } catch (error) {
      // The event that tells why may come just after the error.
      if (!this.#failure) await Promise.race([this.page.waitForTimeout(100), gone]).catch(() => {});
      throw this.#failure ?? error;
    } finally {
      this.#waiting.delete(reject);
    }
  }

  readonly post: Post = <Reply>(method: string, params?: object) =>
    this.unlessGone(() => this.cdp.send(method as 'Page.enable', params) as Promise<Reply>);

  readonly on = ((event, listener) => {
    const events = this.cdp as unknown as NodeJS.EventEmitter;
    events.on(event, listener);
    return () => void events.off(event, listener);
  }) satisfies On;

  readonly call: AgentCall = async (method, ...args) => {
    const expression = `${AGENT}.${method}(...${JSON.stringify(args)})`;
    const { result, exceptionDetails } = await this.post<Evaluation>('Runtime.evaluate', {
      expression,
      returnByValue: true,
    });
    if (exceptionDetails) throw this.#failure ?? new Error(result.description);
    return result.value as never;
  };

  async close(): Promise<void> {
    for (const stop of this.#stops) stop();
    await this.cdp.detach().catch(() => {});
  }
}
