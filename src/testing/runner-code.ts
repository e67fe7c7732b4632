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

/** Whether a DOM opened it. It is then closed with the DOM's window. */
export const isDoms = ({ stack }: OpenResource): boolean => stack.some(({ file }) => DOM.test(file));

/** The frame that asked for a resource. A spy on setTimeout, and a DOM's version of it, only pass the call on. */
export function callerOf(stack: readonly Frame[]): Frame | undefined {
  return stack.find(
    ({ file }) => !isMockFile(file) && !DOM.test(file) && (!file.startsWith('node:') || isRunnerFile(file)),
  );
}

/** The resource as the test opened it, or nothing when its runner or a connection pool has to close it. */
export function asTheTests(resource: OpenResource): OpenResource | [] {
  // The server's end of a connection closes with the client's end or with the server, and those are reported.
  if (resource.pooled || resource.accepted) return [];
  const callers = resource.stack.filter(({ file }) => !isMockFile(file) && !DOM.test(file));
  const opener = callerOf(callers);
  if (opener && isRunnerFile(opener.file)) return [];
  // jsdom makes an interval of timeouts.
  const repeats = resource.stack.some(({ file, name }) => name.endsWith('setInterval') && DOM.test(file));
  const description = resource.description.replace('timeout after', 'interval every');
  return { ...resource, ...(opener && { stack: callers }), ...(repeats && { type: 'interval', description }) };
}
