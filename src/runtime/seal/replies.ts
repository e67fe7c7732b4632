import { emptyReplyTo, kindOfCommand, splitValues, startsCommand } from './resp.js';

/** Ids, times and lengths differ from one request to the next, so every word with a digit in it counts as the same. */
const shapeOf = (text: string): string => text.slice(0, 2000).replace(/\b[a-f]*\d[\da-f]*\b|\d+/gi, '0');

/** A request matches a recorded one if it starts with this many of its characters, or with half of them. */
const SHARED_CHARACTERS = 24;
const MAX_RECORDED = 500;
const HTTP_REQUEST = /^([A-Z]+ \S+) HTTP\/1\.[01]\r\n/;
const EMPTY_HTTP_RESPONSE = 'HTTP/1.1 200 OK\r\ncontent-type: application/json\r\ncontent-length: 2\r\n\r\n{}';

export interface Reply {
  /** Empty if the peer does not answer. Undefined if not even the form of its answer is known. */
  text: string | undefined;
  isGuess: boolean;
}

/** What one peer has answered to each kind of request. All texts are bytes, in Latin-1. */
export type Recordings = Map<string, { reply: string }>;

/** One connection to a peer. It learns from real exchanges, and then answers in the peer's place. */
export class LeakhoundConversation {
  #protocol: 'resp' | 'http' | undefined;
  #unsent = '';
  #unread = '';
  /** The Redis commands that are waiting for their replies. */
  readonly #waiting: string[] = [];
  #latest: { reply: string } | undefined;
  #isInTransaction = false;

  constructor(private readonly recordings: Recordings) {}

  sent(text: string): void {
    const commands = this.#commandsIn(text);
    if (commands) this.#waiting.push(...commands);
    else if (this.recordings.size < MAX_RECORDED) {
      this.#latest = { reply: '' };
      this.recordings.set(shapeOf(text), this.#latest);
    } else this.#latest = undefined;
  }

  received(text: string): void {
    if (this.#latest) this.#latest.reply += text;
    if (this.#protocol !== 'resp') return;
    const { values, rest } = splitValues(this.#unread + text);
    this.#unread = rest;
    for (const reply of values) {
      const command = this.#waiting.shift();
      if (command !== undefined) this.recordings.set(command, { reply });
    }
  }

  replyTo(text: string): Reply {
    const commands = this.#commandsIn(text);
    if (commands) {
      const replies = commands.map((command) => this.recordings.get(command)?.reply ?? emptyReplyTo(command));
      return { text: replies.join(''), isGuess: commands.some((command) => !this.recordings.has(command)) };
    }
    const known = this.#recordingFor(shapeOf(text));
    if (known) return { text: known.reply, isGuess: false };
    // For an unknown protocol, any recorded reply is a better guess than none.
    if (this.#protocol !== 'http') return { text: [...this.recordings.values()].at(-1)?.reply, isGuess: true };
    return { text: HTTP_REQUEST.test(text) ? EMPTY_HTTP_RESPONSE : '', isGuess: true };
  }

  #recordingFor(shape: string): { reply: string } | undefined {
    const exact = this.recordings.get(shape);
    if (exact) return exact;
    let [best, longest]: [{ reply: string } | undefined, number] = [undefined, 0];
    for (const [other, recording] of this.recordings) {
      let shared = 0;
      while (shared < shape.length && shape[shared] === other[shared]) shared++;
      if (shared > longest && shared >= Math.min(SHARED_CHARACTERS, other.length / 2))
        [best, longest] = [recording, shared];
    }
    return best;
  }

  /** Returns the kinds of the Redis commands that this text completes, or undefined for any other protocol. */
  #commandsIn(text: string): string[] | undefined {
    this.#protocol ??= startsCommand(text) ? 'resp' : HTTP_REQUEST.test(text) ? 'http' : undefined;
    if (this.#protocol !== 'resp') return undefined;
    const { values, rest } = splitValues(this.#unsent + text);
    this.#unsent = rest;
    return values.map(kindOfCommand).map((kind) => {
      const isQueued = this.#isInTransaction && kind !== 'EXEC' && kind !== 'DISCARD';
      this.#isInTransaction = isQueued || kind === 'MULTI';
      return isQueued ? 'queued' : kind;
    });
  }
}
