import fs from 'node:fs';
import path from 'node:path';
import timers from 'node:timers';
import { pathToFileURL } from 'node:url';
import { InputError } from '../../portable/errors.js';
import type { LabCall } from '../../runtime/experiments/lab.js';
import type { Post } from '../../runtime/inspector.js';
import { packageRoot } from '../../runtime/own-files.js';
import type { On } from '../../runtime/scripts.js';
import { resumeEachPause } from '../threads/worker-sessions.js';

interface Answer {
  result: { objectId?: string; value?: unknown; description?: string };
  exceptionDetails?: unknown;
}

const GUEST = path.join(packageRoot, 'dist/guest/guest.js');
const OBJECT_GROUP = 'leakhound-guest';
/** Well within the time after which the guest takes its wrappers off. */
const RENEW_MS = 500;

/** The part of the lab that watches writes, in a process behind an inspector. It is sent there when it is first needed. */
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
    // A process that has a session from outside waits for that session to end a pause.
    if (method === 'watchWrites' && args[0]) await this.post('Debugger.enable');
    const answer = await this.#call('call', method, args);
    if (method === 'stopWatchingWrites' || method === 'endWrites') await this.post('Debugger.disable');
    return answer as never;
  };

  /** The guest does the same by itself if the connection has dropped. */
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
    // Under this name its frames count as leakhound's own, in the process and here.
    const expression = `((require, guestFile, module) => {
      ${fs.readFileSync(GUEST, 'utf8')}
      return new module.exports.LeakhoundGuest();
    })(require, ${JSON.stringify(GUEST)}, {})\n//# sourceURL=${pathToFileURL(GUEST)}`;
    const params = { expression, includeCommandLineAPI: true, objectGroup: OBJECT_GROUP };
    const { objectId } = await this.#ask('Runtime.evaluate', params);
    this.#renewing = timers.setInterval(() => this.#call('call', 'renew', []).catch(() => {}), RENEW_MS).unref();
    return objectId;
  }

  async #ask(method: string, params: object): Promise<Answer['result']> {
    const { result, exceptionDetails } = await this.post<Answer>(method, params);
    if (!exceptionDetails) return result;
    const why = result.description?.split('\n')[0];
    throw new InputError('WRITES_NOT_WATCHED', `Its writes could not be watched (${why}). Leave out --watch-writes.`);
  }
}
