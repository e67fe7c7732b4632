import type { Frame } from '../portable/frame.js';
import type { OpenResource } from '../runtime/resources.js';

const RUNNER =
  /(^|[\\/])node_modules[\\/](@?vitest|vite|vite-node|tinypool|birpc|@jest|jest(-[\w-]+)?|babel-jest|ts-jest|mocha|workerpool|c8|nyc)[\\/]/;

export function isRunnerFile(file: string): boolean {
  return RUNNER.test(file) || file.startsWith('node:internal/test_runner/');
}

export function isMockFile(file: string): boolean {
  return /[\\/]node_modules[\\/](@vitest[\\/]spy|tinyspy|jest-mock)[\\/]|^node:internal\/test_runner\/mock/.test(file);
}

const DOM = /[\\/]node_modules[\\/](jsdom|happy-dom)[\\/]/;

/** Whether jsdom or happy-dom opened the resource, in which case it is closed with the DOM's window. */
export const isDoms = ({ stack }: OpenResource): boolean => stack.some(({ file }) => DOM.test(file));

/** Finds the frame that asked for a resource, skipping spies and DOM wrappers, which only pass the call on. */
export function callerOf(stack: readonly Frame[]): Frame | undefined {
  return stack.find(
    ({ file }) => !isMockFile(file) && !DOM.test(file) && (!file.startsWith('node:') || isRunnerFile(file)),
  );
}

/** Returns the resource as the test opened it, or [] when the runner or a connection pool has to close it. */
export function asTheTests(resource: OpenResource): OpenResource | [] {
  // The server's end of a connection closes with the client's end or with the server, and those are reported.
  if (resource.pooled || resource.accepted) return [];
  const callers = resource.stack.filter(({ file }) => !isMockFile(file) && !DOM.test(file));
  const opener = callerOf(callers);
  if (opener && isRunnerFile(opener.file)) return [];
  // jsdom implements an interval as a series of timeouts.
  const repeats = resource.stack.some(({ file, name }) => name.endsWith('setInterval') && DOM.test(file));
  const description = resource.description.replace('timeout after', 'interval every');
  return { ...resource, ...(opener && { stack: callers }), ...(repeats && { type: 'interval', description }) };
}
