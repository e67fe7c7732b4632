import vm from 'node:vm';
import type { Frame } from '../portable/frame.js';
import { isOwnFile } from './own-files.js';

// biome-ignore lint/complexity/noBannedTypes: V8 accepts any function here, classes too.
type Callee = Function;
type CallSite = NodeJS.CallSite & { getPosition(): number };

/** Deep enough to get from a socket opened by `fetch` or a database driver back to its caller. */
const DEFAULT_DEPTH = 32;

/** Recursion can make any number of distinct stacks. At about 300 bytes a branch, this caps the trie at 6 MB. */
const MAX_BRANCHES = 20_000;

// A realm of our own has an `Error` that no test runner, source-map hook or --frozen-intrinsics has touched.
const READ_CALL_SITES = `
  Error.prepareStackTrace = (_, sites) => sites;
  const { captureStackTrace } = Error;
  const OwnError = Error;
  (below, depth) => {
    const target = {};
    OwnError.stackTraceLimit = depth;
    captureStackTrace(target, below);
    return target.stack;
  }`;

interface Branch {
  script: string;
  /** The branch for a call at the same offset in another script. */
  sibling: Branch | undefined;
  callers: Map<number, Branch> | undefined;
  frames: readonly Frame[] | undefined;
  framesWithOwn: readonly Frame[] | undefined;
}

const newBranch = (script: string, sibling?: Branch): Branch => ({
  script,
  sibling,
  callers: undefined,
  frames: undefined,
  framesWithOwn: undefined,
});

/** A trie of stacks by script and offset. Lines, columns and names cost more to read, so they are read once. */
class LeakhoundStacks {
  readonly read: (below: Callee, depth: number) => CallSite[] | string | undefined = vm.runInNewContext(
    READ_CALL_SITES,
    undefined,
    { filename: 'node:leakhound/stack' },
  );
  #root = newBranch('');
  #branches = 0;

  intern(sites: CallSite[], withOwn: boolean): readonly Frame[] {
    if (this.#branches > MAX_BRANCHES) {
      this.#root = newBranch('');
      this.#branches = 0;
    }
    let branch = this.#root;
    for (let i = 0; i < sites.length; i++) {
      const script = sites[i].getScriptNameOrSourceURL();
      if (script) branch = this.#callerOf(branch, script, sites[i].getPosition());
    }
    branch.framesWithOwn ??= toFrames(sites);
    branch.frames ??= branch.framesWithOwn.filter((frame) => !isOwnFile(frame.file));
    return withOwn ? branch.framesWithOwn : branch.frames;
  }

  #callerOf(branch: Branch, script: string, offset: number): Branch {
    branch.callers ??= new Map();
    const first = branch.callers.get(offset);
    for (let caller = first; caller; caller = caller.sibling) if (caller.script === script) return caller;
    const caller = newBranch(script, first);
    branch.callers.set(offset, caller);
    this.#branches++;
    return caller;
  }
}

function toFrames(sites: CallSite[]): Frame[] {
  const frames: Frame[] = [];
  for (const site of sites) {
    const file = site.getScriptNameOrSourceURL();
    if (!file) continue;
    const name = site.getFunctionName() ?? '';
    frames.push({ name, file, line: site.getLineNumber() ?? 0, column: site.getColumnNumber() ?? 0 });
  }
  return frames;
}

export const NO_STACK: readonly Frame[] = [];

let stacks: LeakhoundStacks | undefined;

function capture(below: Callee, depth: number, withOwn: boolean): readonly Frame[] {
  stacks ??= new LeakhoundStacks();
  const sites = stacks.read(below, depth);
  // V8 gives text instead when this runs inside another error's prepareStackTrace.
  return typeof sites === 'object' ? stacks.intern(sites, withOwn) : NO_STACK;
}

/**
 * Captures the calls that led to `below`, innermost first, at their generated positions and without leakhound's own.
 * Equal stacks share one array. The cost grows with `depth`, the number of frames read.
 */
export function captureStack(below: Callee = captureStack, depth = DEFAULT_DEPTH): readonly Frame[] {
  return capture(below, depth, false);
}

/** Like `captureStack`, but keeps leakhound's own frames. */
export function captureFullStack(below: Callee = captureFullStack, depth = DEFAULT_DEPTH): readonly Frame[] {
  return capture(below, depth, true);
}
