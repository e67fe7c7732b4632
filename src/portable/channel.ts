// Calls to another process or thread, over any transport that can carry plain messages.
import { errorMessage } from './errors.js';

export interface Request<Calls = Record<string, unknown>> {
  id: number;
  method: keyof Calls;
  args: unknown[];
}

export type Reply = { id: number; value: unknown } | { id: number; failure: string };

type Method = (...args: never[]) => unknown;
type ArgumentsOf<Call> = Call extends (...args: infer Args) => unknown ? Args : never;
type ResultOf<Call> = Call extends (...args: never[]) => infer Result ? Awaited<Result> : never;

/** The calling end of a channel. The `Leakhound` prefix keeps its pending calls out of every finding. */
export class LeakhoundCaller<Calls> {
  /** The calls that have no reply yet, by their ids, oldest first. */
  readonly pending = new Map<
    number,
    { method: keyof Calls; resolve(value: never): void; reject(error: Error): void }
  >();
  #lastId = 0;

  /** A call fails when `send` throws or rejects. `toError` makes the error for a failure that the other end reports. */
  constructor(
    private readonly send: (request: Request<Calls>) => unknown,
    private readonly toError: (failure: string) => Error,
  ) {}

  call<Name extends keyof Calls>(method: Name, ...args: ArgumentsOf<Calls[Name]>): Promise<ResultOf<Calls[Name]>> {
    const id = ++this.#lastId;
    return new Promise((resolve, reject) => {
      this.pending.set(id, { method, resolve, reject });
      const sent = this.send({ id, method, args });
      if (sent instanceof Promise) sent.catch(reject);
    });
  }

  receive(reply: Reply): void {
    const call = this.pending.get(reply.id);
    this.pending.delete(reply.id);
    if ('value' in reply) call?.resolve(reply.value as never);
    else call?.reject(this.toError(reply.failure));
  }

  rejectAll(error: Error): void {
    for (const { reject } of this.pending.values()) reject(error);
    this.pending.clear();
  }
}

/** Makes an object whose methods pass their name and their arguments to `call`. */
export function forward<Calls, Name extends keyof Calls = keyof Calls>(
  names: readonly Name[],
  call: (method: Name, ...args: never) => Promise<unknown>,
): Pick<Calls, Name> {
  const methods = names.map((name) => [name, (...args: unknown[]) => Reflect.apply(call, undefined, [name, ...args])]);
  return Object.fromEntries(methods);
}

/** The answering end of a channel. The request goes to the first of the `targets` that has its method. */
export async function answer<Calls>(
  { id, method, args }: Request<Calls>,
  targets: (object | undefined)[],
  describe: (error: unknown) => string = errorMessage,
): Promise<Reply> {
  try {
    const target = targets.find((each) => each && method in each);
    if (!target) throw new Error(`Nothing answers the call ${String(method)}.`);
    return { id, value: await Reflect.apply(Reflect.get(target, method) as Method, target, args) };
  } catch (error) {
    return { id, failure: describe(error) };
  }
}
