import fs from 'node:fs';
import path from 'node:path';
import timers from 'node:timers';
import { pathToFileURL } from 'node:url';
import { InputError } from '../../portable/errors.js';
import type { LabCall } from '../../runtime/experiments/lab.js';
import type { Post } from '../../runtime/inspector.js';
import { packageRoot } from '../../runtime/own-files.js';
import type { On } from '../../runtime/scripts.js';
import { type Evaluation, resumeEachPause } from '../threads/worker-sessions.js';

const GUEST = path.join(packageRoot, 'dist/guest/guest.js');
const OBJECT_GROUP = 'leakhound-guest';
/** How often the guest's lease is renewed: well before it expires and the guest removes its wrappers. */
const RENEW_MS = 500;

/** Watches writes in a process behind an inspector, through a script (the guest) that is sent there on first use. */
export class GuestLab {
  #guest: Promise<string | undefined> | undefined;
  #renewing: NodeJS.Timeout | undefined;

  constructor(
    private readonly post: Post,
    on: On,
  ) {
    resumeEachPause(post, on);
  }

  readonly call: LabCall = async (method, ...args) => {
    // A process with a remote session waits for that session to resume it, so we must hear of each pause.
    if (method === 'watchWrites' && args[0]) await this.post('Debugger.enable');
    const answer = await this.#call('call', method, args);
    if (method === 'stopWatchingWrites' || method === 'endWrites') await this.post('Debugger.disable');
    return answer as never;
  };

  /** Removes the guest from the process. If the connection has dropped, the guest leaves by itself. */
  async leave(): Promise<void> {
    timers.clearInterval(this.#renewing);
    if (this.#guest) await this.#call('leave').catch(() => {});
  }

  async #call(name: 'call' | 'leave', ...args: unknown[]): Promise<unknown> {
    this.#guest ??= this.#send();
    const functionDeclaration = `function (args) { return this.${name}(...args); }`;
    const params = { objectId: await this.#guest, functionDeclaration, arguments: [{ value: args }] };
    return (await this.#ask('Runtime.callFunctionOn', { ...params, returnByValue: true })).value;
  }

  async #send(): Promise<string | undefined> {
    // The sourceURL makes the guest's frames count as leakhound's own, both in the process and here.
    const expression = `((require, guestFile, module) => {
      ${fs.readFileSync(GUEST, 'utf8')}
      return new module.exports.LeakhoundGuest();
    })(require, ${JSON.stringify(GUEST)}, {})\n//# sourceURL=${pathToFileURL(GUEST)}`;
    const params = { expression, includeCommandLineAPI: true, objectGroup: OBJECT_GROUP };
    const { objectId } = await this.#ask('Runtime.evaluate', params);
    this.#renewing = timers.setInterval(() => this.#call('call', 'renew', []).catch(() => {}), RENEW_MS).unref();
    return objectId;
  }

  async #ask(method: string, params: object): Promise<Evaluation['result']> {
    const { result, exceptionDetails } = await this.post<Evaluation>(method, params);
    if (!exceptionDetails) return result;
    const why = result.description?.split('\n')[0];
    throw new InputError('WRITES_NOT_WATCHED', `Its writes could not be watched (${why}). Leave out --watch-writes.`);
  }
}
