import type { Frame } from '../../portable/frame.js';
import { isOwnFile } from '../own-files.js';

/** Node's modules that pass a user's call on to a timer or a port. Any other Node module acts for itself. */
const PASSES_ON = /^node:(internal\/)?(async_hooks|timers|worker\/io)/;

/** Modules that open pipes, ports and threads as a part of something else: stdio, IPC, a child, a module loader. */
const PLUMBING = /^node:(internal\/(bootstrap\/switches|process\/pre_execution|modules\/esm\/hooks)|child_process$)/;

/** Matches tsx, and Yarn's Plug'n'Play, which keeps its archives open for a while. */
const LOADER = /[\\/](node_modules[\\/]tsx[\\/]|\.pnp\.(cjs|loader\.mjs)$)/;
const COMPILER = /[\\/]node_modules[\\/]esbuild[\\/]/;
const JSDOM_WINDOW = /[\\/]node_modules[\\/]jsdom[\\/].*[\\/]Window\.js$/;

/** Matches leakhound's files that only pass on a user's call: wrappers, and `Scope.setInterval`. */
const WRAPPER =
  /[\\/]src[\\/](runtime[\\/]resources[\\/](handles|descriptors|intercept)|tracker[\\/][\w-]+|lifecycle[\\/](scope|guard)|testing[\\/]leftover-timers)\.[jt]s$/;

const isWrapper = (frame: Frame) => WRAPPER.test(frame.file) && isOwnFile(frame.file);
const isNode = (frame: Frame) => frame.file.startsWith('node:') || isWrapper(frame);

/** Whether leakhound or its TypeScript loader made the call, and not the program. */
export function isTooling(stack: readonly Frame[]): boolean {
  const caller = stack.find((frame) => !isNode(frame) && !COMPILER.test(frame.file));
  if (!caller) return false;
  return LOADER.test(caller.file) || isOwnFile(caller.file);
}

/** Returns the Node module that created a timer or a port for its own purposes, if one did. */
export function internalCaller(stack: readonly Frame[]): string | undefined {
  const file = stack.find((frame) => !PASSES_ON.test(frame.file))?.file;
  return file?.startsWith('node:') ? file : undefined;
}

/** Whether jsdom, which implements an interval as a chain of timeouts, is setting the next timeout. */
export function isDomRepeat(stack: readonly Frame[]): boolean {
  const callers = stack.filter((frame) => !isNode(frame));
  return callers.length > 0 && callers.every(({ file }) => JSDOM_WINDOW.test(file));
}

/** Node's frames between the handle and the first code that is not Node's. */
function nodeFrames(stack: readonly Frame[]): readonly Frame[] {
  const end = stack.findIndex((frame) => !isNode(frame));
  return end < 0 ? stack : stack.slice(0, end);
}

export function isPlumbing(stack: readonly Frame[]): boolean {
  return nodeFrames(stack).some((frame) => PLUMBING.test(frame.file));
}

export function isBroadcastChannel(stack: readonly Frame[]): boolean {
  return nodeFrames(stack).some((frame) => frame.name.includes('BroadcastChannel'));
}
