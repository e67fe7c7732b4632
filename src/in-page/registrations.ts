// A snapshot shows that the browser holds a function, but neither for which event nor who asked it to. That is noted
// in a WeakMap, which keeps nothing alive and puts the note beside the function in the snapshot.
import { afterCalls, callerStack, flat } from './calls.js';

const OBSERVERS = ['ResizeObserver', 'IntersectionObserver', 'MutationObserver', 'PerformanceObserver'];
const OPENED = ['WebSocket', 'EventSource', 'BroadcastChannel', 'Worker', 'RTCPeerConnection', 'AudioContext'];
/** Any other name may be data, which a report must not repeat. */
const EVENT_NAME = /^[a-z][a-z:._-]{0,39}$/i;
/** The most notes that are kept for one function. */
const MAX_NOTES = 8;

/** The analysis knows this class and its fields by name. */
class LeakhoundRegistration {
  readonly stack = callerStack();

  constructor(
    readonly call: string,
    readonly detail: string,
    readonly target: string,
    readonly earlier: LeakhoundRegistration | undefined,
  ) {}
}

/** Names an event target without any of its attributes or text. */
function describe(target: unknown): string {
  if (target === undefined || target === window) return 'window';
  if (target === document) return 'document';
  return target instanceof Element ? `<${target.localName}>` : Object.prototype.toString.call(target).slice(8, -1);
}

export class LeakhoundRegistrations {
  readonly #notes = new WeakMap<object, LeakhoundRegistration>();

  constructor() {
    const listens = (type: unknown, listener: unknown, target: unknown): void => {
      const event = typeof type === 'string' && EVENT_NAME.test(type) ? type : '';
      this.note(listener, 'addEventListener', event, describe(target));
      if (target instanceof MediaQueryList) this.note(target, 'addEventListener', event);
    };
    afterCalls(EventTarget.prototype, 'addEventListener', (_, [type, listener], self) => listens(type, listener, self));
    afterCalls(MediaQueryList.prototype, 'addListener', (_, [listener], self) => listens('change', listener, self));
    for (const name of OBSERVERS) {
      afterCalls(Reflect.get(window, name)?.prototype, 'observe', (_, [target], self) =>
        this.note(self, 'observe', '', target instanceof Node ? describe(target) : ''),
      );
    }
    for (const name of OPENED) afterCalls(window, name, (made) => this.note(made, name));
    afterCalls(Element.prototype, 'animate', (animation) => this.note(animation, 'animate'));
  }

  note(key: unknown, call: string, detail = '', target = ''): void {
    if (Object(key) !== key) return;
    const newest = this.#notes.get(key as object);
    let count = 0;
    for (let note = newest; note; note = note.earlier) {
      if (++count >= MAX_NOTES || (note.call === call && note.detail === detail && note.target === target)) return;
    }
    this.#notes.set(key as object, new LeakhoundRegistration(call, ...flat([detail, target] as const), newest));
  }
}
