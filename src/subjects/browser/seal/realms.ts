import fs from 'node:fs';
import path from 'node:path';
import type { CDPSession, Page } from 'playwright-core';
import { within } from '../../../lifecycle/time-limit.js';
import type { Held } from '../../../measure/experiments/page/page-lab.js';
import { packageRoot } from '../../../runtime/own-files.js';
import { AGENT_URL } from '../agent-calls.js';
import { NestedSession, type Session } from './nested-session.js';
import { HELD_BINDING, SEAL } from './seal-script.js';

interface TargetInfo {
  targetId: string;
  type: string;
  browserContextId?: string;
}

/** These kinds of worker outlive the documents that use them. */
const SHARED = ['shared_worker', 'service_worker'];
/** Code that has not let its thread answer for this long is in an endless loop. */
const ANSWER_MS = 1000;

/** Unlike going offline, this block is not announced to the page. */
const NO_HTTP = {
  offline: true,
  matchedNetworkConditions: ['http://*:*', 'https://*:*'].map((urlPattern) => ({
    urlPattern,
    offline: true,
    latency: 0,
    downloadThroughput: -1,
    uploadThroughput: -1,
  })),
};

/** Puts the seal's script into each place where the code of some tabs runs: their frames, and workers of every kind. */
export class Realms {
  readonly #source: string;
  readonly #tabs: (CDPSession & Session)[] = [];
  readonly #documents: Session[] = [];
  readonly #shared = new Set<string>();
  readonly #sealing: Promise<void>[] = [];

  constructor(
    private readonly pages: readonly Page[],
    sinkUrl: string,
    private readonly onHeld: (held: Held) => void,
  ) {
    const script = fs.readFileSync(path.join(packageRoot, 'dist/page/seal.js'), 'utf8');
    const close = `${SEAL}.close(${JSON.stringify(sinkUrl)}, '(' + seal + ')()');`;
    this.#source = `(function seal() {\n${script}${close}\n})();\n//# sourceURL=${AGENT_URL}`;
  }

  /** Resolves when all existing frames and workers are sealed. Later ones are sealed as they start. */
  async seal(): Promise<void> {
    for (const page of this.pages) {
      const tab = (await page.context().newCDPSession(page)) as CDPSession & Session;
      this.#tabs.push(tab);
      await this.#sealOne(tab, 'page');
    }
    const [tab]: Session[] = this.#tabs;
    const { targetInfo } = await tab.send<{ targetInfo: TargetInfo }>('Target.getTargetInfo');
    const { targetInfos } = await tab.send<{ targetInfos: TargetInfo[] }>('Target.getTargets');
    for (const { targetId, type, browserContextId } of targetInfos)
      if (type === 'shared_worker' && browserContextId === targetInfo.browserContextId)
        await tab.send('Target.attachToTarget', { targetId, flatten: false });
    // The list gains a frame's workers while the frame is being sealed.
    for (const sealing of this.#sealing) await sealing;
  }

  /** Ends the sealed documents, without letting their code hear of that. The tabs are left blank. */
  async discard(): Promise<void> {
    await Promise.allSettled(this.#documents.map(stopScripts));
    for (const page of this.pages.filter((each) => !each.isClosed())) {
      // Frames of one origin share their storage, and the oldest knows best what it held.
      for (const frame of page.frames().reverse())
        await within(ANSWER_MS, frame.evaluate(`${SEAL}?.empty()`)).catch(() => {});
      await page.goto('about:blank');
    }
  }

  /** Ends the workers that outlive a document, and gives the blank tabs their scripts back. */
  async release(): Promise<void> {
    for (const targetId of this.#shared) await this.#tabs[0].send('Target.closeTarget', { targetId }).catch(() => {});
    for (const tab of this.#tabs) {
      // Each entry of the history has an address and a state.
      await tab.send('Page.resetNavigationHistory').catch(() => {});
      await tab.send('Emulation.setScriptExecutionDisabled', { value: false }).catch(() => {});
      await tab.detach().catch(() => {});
    }
  }

  async #sealOne(session: Session, type: string, isInBlocked = false): Promise<void> {
    // Playwright's routes miss a shared worker, and lose hold of a frame from another site when that is removed.
    const isBlocked = isInBlocked || SHARED.includes(type) || type === 'iframe';
    const isDocument = type === 'page' || type === 'iframe';
    const source = this.#source;
    if (isDocument) this.#documents.push(session);
    this.#followChildren(session, isBlocked);
    session.on<{ name: string; payload: string }>('Runtime.bindingCalled', ({ name, payload }) => {
      if (name === HELD_BINDING) this.onHeld(JSON.parse(payload));
    });
    const commands: [string, object?][] = [
      ['Runtime.enable'],
      ['Runtime.addBinding', { name: HELD_BINDING }],
      ['Network.enable'],
    ];
    if (isBlocked) {
      commands.push(['Network.setBlockedURLs', { urls: ['http://*', 'https://*'] }]);
      session.on<{ blockedReason?: string }>('Network.loadingFailed', ({ blockedReason }) => {
        const from = SHARED.includes(type) ? `a ${type.replace('_', ' ')}` : 'a frame from another site';
        if (blockedReason === 'inspector')
          this.onHeld({ what: `a request of ${from}`, isMissed: SHARED.includes(type) });
      });
    }
    if (isDocument) {
      commands.push(
        ['Network.setBypassServiceWorker', { bypass: true }],
        ['Page.enable'],
        ['Page.addScriptToEvaluateOnNewDocument', { source, runImmediately: true }],
      );
    } else commands.push(['Runtime.evaluate', { expression: source }]);
    if (!SHARED.includes(type))
      commands.push(['Target.setAutoAttach', { autoAttach: true, waitForDebuggerOnStart: true, flatten: false }]);
    commands.push(['Runtime.runIfWaitingForDebugger']);
    // The commands are carried out in order, and a worker that waits to start answers none before the last.
    await Promise.all(commands.map(([method, params]) => session.send(method, params)));
    // Playwright lets a request pass that it cannot assign to a frame. An older browser lacks this command.
    if (type === 'page') await session.send('Network.emulateNetworkConditionsByRule', NO_HTTP).catch(() => {});
  }

  #followChildren(parent: Session, isBlocked: boolean): void {
    const children = new Map<string, NestedSession>();
    parent.on<{ sessionId: string; targetInfo: TargetInfo }>('Target.attachedToTarget', ({ sessionId, targetInfo }) => {
      const child = new NestedSession(parent, sessionId);
      const { type, targetId } = targetInfo;
      children.set(sessionId, child);
      if (SHARED.includes(type)) this.#shared.add(targetId);
      // A worklet can reach neither the network nor storage.
      const work = /worklet/.test(type)
        ? child.send<void>('Runtime.runIfWaitingForDebugger')
        : this.#sealOne(child, type, isBlocked);
      const sealing = work.catch((error) => {
        if (!child.client.closed.aborted) throw error;
      });
      sealing.catch(() => {});
      this.#sealing.push(sealing);
    });
    parent.on<{ sessionId: string; message: string }>('Target.receivedMessageFromTarget', ({ sessionId, message }) =>
      children.get(sessionId)?.client.receive(message),
    );
    parent.on<{ sessionId: string }>('Target.detachedFromTarget', ({ sessionId }) => {
      children.get(sessionId)?.client.close(new Error('The frame or worker has ended.'));
      children.delete(sessionId);
    });
  }
}

async function stopScripts(session: Session): Promise<void> {
  const stopped = Promise.all([
    session.send('Emulation.setScriptExecutionDisabled', { value: true }),
    session.send('Runtime.evaluate', { expression: '0' }),
  ]);
  if (!(await within(ANSWER_MS, stopped))) await session.send('Runtime.terminateExecution');
}
