import path from 'node:path';
import { inspect, types } from 'node:util';
import { isRecord } from '../input/read-text.js';
import { suggest } from '../input/suggest.js';
import { errorMessage, InputError } from '../portable/errors.js';
import { parseBytes, parseCount, parseDuration } from '../portable/quantities.js';
import type { CheckMode, Config, IgnoreRule, Settings } from './config.js';

type Checked = Omit<Settings, 'root' | 'file'>;

const NAME_CONDITIONS = ['class', 'holder', 'package', 'resource', 'openedIn', 'testFile', 'testName'] as const;
const DELAY_CONDITIONS = ['minDelay', 'maxDelay'] as const;
const CONDITIONS = [...NAME_CONDITIONS, ...DELAY_CONDITIONS, 'unref'];
const CHECK_MODES: CheckMode[] = ['report', 'fail', 'off'];
const RESOURCE_TYPES = [
  'timeout',
  'interval',
  'socket',
  'server',
  'descriptor',
  'watcher',
  'port',
  'child process',
  'worker',
  'animation frame',
  'object URL',
];

const shown = (value: unknown) =>
  inspect(value, { depth: 0, breakLength: Number.POSITIVE_INFINITY, maxStringLength: 60 });

function reject(message: string): never {
  throw new InputError('BAD_CONFIG', message);
}

function text(value: unknown, key: string): string {
  if (typeof value === 'string' && value.trim() !== '') return value.trim();
  return reject(`${key} must be a string that is not empty, not ${shown(value)}.`);
}

function trueOrFalse(value: unknown, key: string): boolean {
  return typeof value === 'boolean' ? value : reject(`${key} must be true or false, not ${shown(value)}.`);
}

const texts = (value: unknown, key: string) => [value].flat().map((item) => text(item, key));
const quantity = (value: unknown) => (typeof value === 'string' || typeof value === 'number' ? value : shown(value));

function amount(value: unknown, key: string): number {
  if (typeof value === 'number' && value >= 0) return value;
  return reject(`${key} must be a number from 0 up, not ${shown(value)}.`);
}

const milliseconds = (value: unknown, key: string) =>
  typeof value === 'string' ? parseDuration(value, key) : amount(value, key);

function checkMode(value: unknown, key: string): CheckMode {
  const mode = CHECK_MODES.find((known) => known === value);
  return mode ?? reject(`${key} must be 'report', 'fail' or 'off', not ${shown(value)}.`);
}

/** Any name could be a class, so a name counts as a typo only if it has no capital and resembles a resource type. */
function allowedName(value: unknown): string {
  const name = text(value, 'Each name in allow');
  const guess = RESOURCE_TYPES.includes(name) || /[A-Z]/.test(name) ? '' : suggest(name, RESOURCE_TYPES);
  return guess ? reject(`allow has "${name}", which is not a type of resource.${guess}`) : name;
}

function checkAllow(value: unknown): Config['allow'] {
  if (typeof value === 'number') return amount(value, 'allow');
  if (!isRecord(value)) return [value].flat().map(allowedName);
  return Object.fromEntries(
    Object.entries(value).map(([name, count]) => [allowedName(name), amount(count, `allow.${name}`)]),
  );
}

function rejectUnknownKeys(record: object, known: readonly string[], within: string): void {
  for (const key of Object.keys(record)) {
    if (known.includes(key)) continue;
    reject(`Unknown key "${key}"${within}.${suggest(key, known) || ` The keys are ${known.join(', ')}.`}`);
  }
}

function checkRule(value: unknown, where: string): IgnoreRule {
  if (!isRecord(value)) reject(`${where} must be like { class: 'Cart', reason: '…' }, not ${shown(value)}.`);
  rejectUnknownKeys(value, [...CONDITIONS, 'reason'], ` in ${where}`);
  if (value.reason === undefined) reject(`${where} needs a reason: say why this leak is acceptable.`);
  const rule: IgnoreRule = { reason: text(value.reason, `${where}.reason`) };
  for (const condition of NAME_CONDITIONS) {
    // A condition that is present but undefined is refused below: dropping it would widen the rule.
    if (!(condition in value)) continue;
    const names = [value[condition]]
      .flat()
      .map((name) => (types.isRegExp(name) ? name : text(name, `${where}.${condition}`)));
    if (names.length === 0) reject(`${where}.${condition} is an empty list.`);
    rule[condition] = names;
  }
  for (const key of DELAY_CONDITIONS) if (key in value) rule[key] = milliseconds(value[key], `${where}.${key}`);
  if (Number(rule.minDelay) > Number(rule.maxDelay)) reject(`${where}.minDelay is above its maxDelay.`);
  if ('unref' in value) rule.unref = trueOrFalse(value.unref, `${where}.unref`);
  if (!CONDITIONS.some((condition) => condition in rule)) reject(`${where} needs one of ${CONDITIONS.join(', ')}.`);
  for (const type of [rule.resource ?? []].flat()) {
    if (typeof type !== 'string' || type.includes('*') || RESOURCE_TYPES.includes(type)) continue;
    reject(
      `${where}.resource must be one of ${RESOURCE_TYPES.join(', ')}, not "${type}".${suggest(type, RESOURCE_TYPES)}`,
    );
  }
  return rule;
}

const KEYS: { [Key in keyof Config]-?: (value: unknown, folder: string) => Partial<Checked> } = {
  scenarios: (value) => ({ scenarios: texts(value, 'scenarios') }),
  iterations: (value) => ({ iterations: parseCount(quantity(value), 'iterations') }),
  warmup: (value) => ({ warmup: parseCount(quantity(value), 'warmup', 0) }),
  duration: (value) => ({ durationMs: parseDuration(quantity(value), 'duration') }),
  timeout: (value) => ({ timeoutMs: parseDuration(quantity(value), 'timeout') }),
  jobs: (value) => ({ jobs: parseCount(quantity(value), 'jobs') }),
  track: (value) => ({ track: texts(value, 'track') }),
  experiments: (value) => ({ experiments: trueOrFalse(value, 'experiments') }),
  unsafeExperiments: (value) => ({ unsafeExperiments: trueOrFalse(value, 'unsafeExperiments') }),
  excludeThreads: (value) => ({ excludeThreads: texts(value, 'excludeThreads') }),
  ignore: (value) => ({ ignore: [value].flat().map((rule, index) => checkRule(rule, `ignore[${index}]`)) }),
  settleMs: (value) => ({ settleMs: amount(value, 'settleMs') }),
  allow: (value) => ({ allow: checkAllow(value) }),
  resources: (value) => ({ resources: trueOrFalse(value, 'resources') }),
  reportOnly: (value) => ({ reportOnly: trueOrFalse(value, 'reportOnly') }),
  heldFiles: (value) => ({ heldFiles: checkMode(value, 'heldFiles') }),
  openHandles: (value) => ({ openHandles: checkMode(value, 'openHandles') }),
  maxPeak: (value) => ({ maxPeakBytes: parseBytes(quantity(value), 'maxPeak') }),
  budget: (value) => ({ budgetBytes: parseBytes(quantity(value), 'budget') }),
  baseline: (value, folder) => ({ baseline: path.resolve(folder, text(value, 'baseline')) }),
  output: (value, folder) => ({ output: texts(value, 'output').map((file) => path.resolve(folder, file)) }),
};

/** Checks a config and converts its units. `source` names it in errors, and its paths are relative to `folder`. */
export function checkConfig(config: unknown, source: string, folder: string): Checked {
  try {
    if (!isRecord(config)) reject(`The config must be an object, not ${shown(config)}.`);
    const { $schema: _editorHint, ...entries } = config;
    rejectUnknownKeys(entries, Object.keys(KEYS), '');
    const checked: Checked = { ignore: [] };
    for (const [key, value] of Object.entries(entries)) {
      if (value !== undefined) Object.assign(checked, KEYS[key as keyof Config](value, folder));
    }
    return checked;
  } catch (cause) {
    throw new InputError('BAD_CONFIG', `${source}: ${errorMessage(cause)}`, { cause });
  }
}
