import { once } from 'node:events';
import net from 'node:net';
import path from 'node:path';
import { expect } from 'vitest';
import { inMatrix } from '../support/matrix.js';

export const project = (name) => path.join(import.meta.dirname, 'projects', name);

/** Three snapshots, with rounds long enough that one odd object is no suspect. */
export const BRIEF_LOAD = ['--warmup', '300', '--iterations', '800'];

/** Each sample program, with what must hold its leak. */
export const SAMPLES = [
  { file: 'express.mjs', unit: 'request', holder: /^sessions.*\[\*\].*Session/ },
  ...inMatrix({ file: 'fastify.mjs', unit: 'request', holder: /^prices.*\._events\.change\[\*\].*onChange/ }),
  { file: 'daemon.mjs', unit: 'second', holder: /^history.*\[\*\].*Reading/ },
];

export async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as net.AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

export function resultsOf({ stdout, stderr }) {
  expect(stdout, stderr).toMatch(/^\{/);
  return JSON.parse(stdout).results;
}

export function expectVerdict(outcome, { unit, holder }, variant) {
  const results = resultsOf(outcome);
  const verdict = variant === 'leaky' ? 'leaking' : 'clean';
  expect(results, results[0].reason).toMatchObject([{ verdict, unit }]);
  expect(outcome.code).toBe(variant === 'leaky' ? 1 : 0);
  if (variant !== 'leaky') return;
  expect(results[0].leaks).toHaveLength(1);
  const [{ holders, perIteration }] = results[0].leaks;
  expect(holders[0].text).toMatch(holder);
  // The daemon's timer fires at most 100 times a second.
  if (unit === 'second') expect(perIteration.count).toBeGreaterThan(10);
  else expect(perIteration.count).toBeCloseTo(1, 1);
}
