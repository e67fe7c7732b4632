import type { OpenResource } from '../runtime/resources.js';

const RUNNER =
  /(^|[\\/])node_modules[\\/](@?vitest|vite|vite-node|tinypool|birpc|@jest|jest(-[\w-]+)?|babel-jest|ts-jest|mocha|workerpool|c8|nyc)[\\/]/;

export function isRunnerFile(file: string): boolean {
  return RUNNER.test(file) || file.startsWith('node:internal/test_runner/');
}

export function isMockFile(file: string): boolean {
  return /[\\/]node_modules[\\/](@vitest[\\/]spy|tinyspy|jest-mock)[\\/]|^node:internal\/test_runner\/mock/.test(file);
}

/** Whether the test, and not its runner or a connection pool, has to close it. */
export function isTheTests({ stack, pooled, accepted }: OpenResource): boolean {
  // The server's end of a connection closes with the client's end or with the server, and those are reported.
  if (pooled || accepted) return false;
  // A spy on setTimeout only passes the call on.
  const opener = stack.find(({ file }) => !isMockFile(file) && (!file.startsWith('node:') || isRunnerFile(file)));
  return !opener || !isRunnerFile(opener.file);
}
