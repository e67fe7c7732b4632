import type { Remote } from '../../../runtime/experiments/mirror.js';
import { AGENT_URL } from '../agent-calls.js';
import type { PageSession } from '../page-session.js';

interface Place {
  scriptId: string;
  lineNumber: number;
  columnNumber: number;
}

export interface CallFrame {
  callFrameId: string;
  location: Place;
  scopeChain: { type: string; object: Remote; startLocation?: Place; endLocation?: Place }[];
  this: Remote;
}

/** Characters of a function's source on each side of the call. */
const NEARBY = 1000;

/** Answers the pauses of the lab in the page, by reading the frames of the page's own code below it. */
export class Pauses {
  readonly #sources = new Map<string, { scriptSource: string }>();
  readonly #scripts = new Map<string, { url: string; startLine: number; startColumn: number }>();
  #stops: (() => void)[] = [];
  #read: ((frames: CallFrame[]) => Promise<void>) | undefined;

  constructor(private readonly session: PageSession) {}

  async answerWith(read: (frames: CallFrame[]) => Promise<void>): Promise<void> {
    this.#read = read;
    if (this.#stops.length > 0) return;
    const { on, post } = this.session;
    this.#stops = [
      on('Debugger.scriptParsed', (params) => {
        const script = params as { scriptId: string; url: string; startLine: number; startColumn: number };
        this.#scripts.set(script.scriptId, script);
        // A page that has moved to another process numbers its scripts anew.
        this.#sources.delete(script.scriptId);
      }),
      on('Debugger.paused', async (params) => {
        await this.#readFrames((params as { callFrames: CallFrame[] }).callFrames).catch(() => {});
        await post('Debugger.resume').catch(() => {});
      }),
    ];
    await post('Debugger.enable');
    await post('Debugger.setSkipAllPauses', { skip: false });
  }

  async stop(): Promise<void> {
    if (this.#stops.length > 0) await this.session.post('Debugger.disable');
    for (const stop of this.#stops.splice(0)) stop();
  }

  async #readFrames(frames: CallFrame[]): Promise<void> {
    const isOurs = ({ location }: CallFrame): boolean => this.#scripts.get(location.scriptId)?.url === AGENT_URL;
    // The page may have a `debugger` statement of its own.
    if (isOurs(frames[0])) await this.#read?.(frames.filter((each) => !isOurs(each)));
  }

  /** Functions that are made inside a paused frame go on seeing its variables and private fields after the pause. */
  async evaluate({ callFrameId }: CallFrame, expressions: string[]): Promise<void> {
    await Promise.all(
      expressions.map((expression) =>
        this.session.post('Debugger.evaluateOnCallFrame', { callFrameId, expression, silent: true }),
      ),
    );
  }

  /** Of the frame's function, near the call. */
  async sourceOf({ location, scopeChain }: CallFrame): Promise<string> {
    const { scriptId } = location;
    const { scriptSource } =
      this.#sources.get(scriptId) ??
      (await this.session.post<{ scriptSource: string }>('Debugger.getScriptSource', { scriptId }));
    this.#sources.set(scriptId, { scriptSource });
    const { startLine = 0, startColumn = 0 } = this.#scripts.get(scriptId) ?? {};
    const offsetOf = ({ lineNumber, columnNumber }: Place): number =>
      scriptSource
        .split('\n', lineNumber - startLine)
        .reduce(
          (sum, line) => sum + line.length + 1,
          lineNumber === startLine ? columnNumber - startColumn : columnNumber,
        );
    const { startLocation = location, endLocation = location } = scopeChain.find(({ type }) => type === 'local') ?? {};
    const at = offsetOf(location);
    return scriptSource.slice(
      Math.max(offsetOf(startLocation), at - NEARBY),
      Math.min(offsetOf(endLocation), at + NEARBY),
    );
  }
}
