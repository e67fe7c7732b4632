// Jest has no public way to run after every other hook, to see that a test has failed, or to hook a concurrent test.
// These are the parts of its runner's state that allow it. They are the same in Jest 29 and 30.

export interface Hook {
  type: 'beforeAll' | 'beforeEach' | 'afterEach' | 'afterAll';
  fn: () => unknown;
  parent: Block;
  timeout: number;
  asyncError: Error;
  seenDone: boolean;
}

export interface Test {
  type: 'test';
  name: string;
  parent: Block;
  fn: (...args: unknown[]) => unknown;
  errors: unknown[];
  concurrent?: boolean;
  failing?: boolean;
}

export interface Block {
  type: 'describeBlock';
  name: string;
  parent?: Block;
  hooks: Hook[];
  children: (Block | Test)[];
}

export interface CircusState {
  rootDescribeBlock: Block;
  currentDescribeBlock: Block;
  currentlyRunningTest: Test | null;
  hasStarted: boolean;
  unhandledErrors: unknown[];
}

export function circusState(): CircusState {
  const key = Object.getOwnPropertySymbols(globalThis).find((symbol) => symbol.description === 'JEST_STATE_SYMBOL');
  if (key) return Reflect.get(globalThis, key) as CircusState;
  throw new Error(
    'leakhound/jest needs the default runner of Jest 29 or later. Load it in a test file or in setupFilesAfterEnv, not in setupFiles.',
  );
}

export function testsIn(block: Block): Test[] {
  return block.children.flatMap((child) => (child.type === 'test' ? child : testsIn(child)));
}

export function blocksIn(block: Block): Block[] {
  return [block, ...block.children.flatMap((child) => (child.type === 'test' ? [] : blocksIn(child)))];
}

export function titlesOf({ parent, name }: Block): string[] {
  return parent ? [...titlesOf(parent), name] : [];
}

/** Jest has no way to turn a hook's limit off. A snapshot of a 500 MB heap takes about a minute. */
export const CHECK_TIMEOUT_MS = 300_000;

type Hooks = Partial<Record<Hook['type'], Hook['fn']>>;

/** Adds hooks that run before (`first`) or after (`last`) all others of their type, even those declared later. */
export function surround(block: Block, first: Hooks, last: Hooks, timeout: number): void {
  const toHooks = (fns: Hooks) =>
    Object.entries(fns).map(
      ([type, fn]) => ({ type, fn, parent: block, timeout, asyncError: new Error(), seenDone: false }) as Hook,
    );
  const { hooks } = block;
  const tail = toHooks(last);
  hooks.unshift(...toHooks(first));
  hooks.push(...tail);
  const push = (...added: Hook[]) => hooks.splice(hooks.indexOf(tail[0]), 0, ...added).length;
  Object.defineProperty(hooks, 'push', { value: push, configurable: true });
}
