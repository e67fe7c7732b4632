import { DISPOSE_METHODS } from '../lifecycle/dispose-methods.js';
import type { Settings } from './tracker.js';

export interface TrackOptions {
  /** Shown beside the class in findings. */
  label?: string;
  /** What findings call the instances. By default the name of their class. */
  name?: string;
  /**
   * The method or methods that dispose of an instance, or `false` when it needs no disposal. By default
   * `Symbol.dispose`, `Symbol.asyncDispose`, `dispose`, `destroy`, `close` and `release`.
   */
  dispose?: string | symbol | readonly (string | symbol)[] | false;
  /** `false` leaves out the creation stack, which is most of the cost of tracking. */
  stacks?: boolean;
  /** The instance is meant to live on, like a singleton or a pooled connection, and is never reported. */
  longLived?: boolean;
}

const TYPES: Record<string, string> = { label: 'string', name: 'string', stacks: 'boolean', longLived: 'boolean' };

export const DEFAULT_SETTINGS: Settings = {
  name: undefined,
  label: undefined,
  methods: DISPOSE_METHODS,
  stacks: true,
  longLived: false,
};

export function toSettings(options: TrackOptions | undefined): Settings {
  if (options === undefined) return DEFAULT_SETTINGS;
  if (typeof options !== 'object' || options === null) {
    throw new TypeError(`Tracking options must be an object, such as { label: 'cart' }, not ${String(options)}.`);
  }
  for (const key in options) {
    if (key === 'dispose') continue;
    const value = options[key as keyof TrackOptions];
    if (!Object.hasOwn(TYPES, key)) {
      throw new TypeError(`Unknown tracking option "${key}". Use dispose, ${Object.keys(TYPES).join(', ')}.`);
    }
    if (value !== undefined && typeof value !== TYPES[key]) {
      throw new TypeError(`The tracking option "${key}" must be a ${TYPES[key]}.`);
    }
  }
  const { name, label, dispose, stacks = true, longLived = false } = options;
  return { name, label, methods: toMethods(dispose), stacks, longLived };
}

function toMethods(dispose: TrackOptions['dispose']): Settings['methods'] {
  if (dispose === undefined) return DISPOSE_METHODS;
  if (dispose === false) return [];
  const methods: unknown[] = Array.isArray(dispose) ? dispose : [dispose];
  if (methods.every((key) => typeof key === 'string' || typeof key === 'symbol')) return methods;
  throw new TypeError('The tracking option "dispose" must be the name of a method, a list of names, or false.');
}
