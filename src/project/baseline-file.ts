import fs from 'node:fs';
import path from 'node:path';
import { isRecord, parseJson, readText } from '../input/read-text.js';
import { errorCode, InputError } from '../portable/errors.js';
import { now } from '../runtime/event-loop.js';
import { writeAtomically } from './atomic-write.js';
import type { BaselineEntry } from './baseline.js';

export const DEFAULT_BASELINE = 'leakhound.baseline.json';
const VERSION = 1;
/** An update takes milliseconds, so an older lock was left by a process that died. */
const ABANDONED_LOCK_MS = 10_000;
const LOCK_POLL_MS = 5;

const isText = (value: unknown): value is string => typeof value === 'string';
const isListOf = (value: unknown, check: (item: unknown) => boolean) => Array.isArray(value) && value.every(check);
const isHolder = (value: unknown) => isRecord(value) && isText(value.fingerprint) && isText(value.text);
const isAmount = (value: unknown) => typeof value === 'number' && value >= 0;
const isRate = (value: unknown) =>
  isRecord(value) && isAmount(value.count) && isAmount(value.bytes) && isText(value.per);
const isAbsentOrTableOf = (value: unknown, check: (item: unknown) => boolean) =>
  value === undefined || (isRecord(value) && Object.values(value).every(check));

const FIELDS: Record<keyof BaselineEntry, (value: unknown) => boolean> = {
  fingerprint: isText,
  kind: isText,
  title: isText,
  holders: (value) => isListOf(value, isHolder),
  foundIn: (value) => isListOf(value, isText),
  tests: (value) => isAbsentOrTableOf(value, isAmount),
  rates: (value) => isAbsentOrTableOf(value, isRate),
  reason: (value) => value === undefined || isText(value),
};

/** Reads a baseline. When `updating`, the file may be missing or empty. */
export function readBaseline(file: string, updating = false): BaselineEntry[] {
  const reject = (problem: string): never => {
    throw new InputError('BAD_BASELINE', problem);
  };
  if (!fs.existsSync(file)) {
    return updating ? [] : reject(`The baseline ${file} does not exist. Write it with --update-baseline.`);
  }
  const text = readText(file, 'the baseline');
  if (updating && text.trim() === '') return [];
  const stored = parseJson(text, file);
  if (!isRecord(stored) || typeof stored.baselineVersion !== 'number') {
    return reject(`${file} is not a leakhound baseline: it has no number for baselineVersion.`);
  }
  if (stored.baselineVersion !== VERSION) {
    reject(
      `${file} has baselineVersion ${stored.baselineVersion}, and this leakhound reads ${VERSION}. Upgrade leakhound.`,
    );
  }
  if (!Array.isArray(stored.leaks)) return reject(`${file} is damaged: "leaks" must be a list.`);
  for (const [index, entry] of stored.leaks.entries()) {
    const bad = Object.entries(FIELDS).find(([key, check]) => !check(isRecord(entry) ? entry[key] : undefined));
    if (bad) reject(`${file} is damaged: leaks[${index}].${bad[0]} is missing or of the wrong type.`);
  }
  return stored.leaks;
}

function lock(folder: string): void {
  let seen = { createdMs: 0, at: now() };
  for (;;) {
    try {
      fs.mkdirSync(folder);
      return;
    } catch (error) {
      if (errorCode(error) !== 'EEXIST') throw error;
    }
    const createdMs = fs.statSync(folder, { throwIfNoEntry: false })?.mtimeMs ?? 0;
    if (createdMs !== seen.createdMs) seen = { createdMs, at: now() };
    if (now() - seen.at > ABANDONED_LOCK_MS) fs.rmSync(folder, { recursive: true, force: true });
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, LOCK_POLL_MS);
  }
}

/** Reads, changes and writes a baseline under a lock, since test workers and shards may update it at once. */
export function changeBaseline(file: string, change: (entries: BaselineEntry[]) => BaselineEntry[]): BaselineEntry[] {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  lock(`${file}.lock`);
  try {
    const leaks = change(readBaseline(file, true));
    writeAtomically(file, `${JSON.stringify({ baselineVersion: VERSION, leaks }, undefined, 2)}\n`);
    return leaks;
  } finally {
    fs.rmSync(`${file}.lock`, { recursive: true, force: true });
  }
}
