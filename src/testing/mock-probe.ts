export interface Mocker {
  fn(implementation: () => void): { (): unknown; mock: { calls: unknown[] } };
  clearAllMocks(): unknown;
}

/**
 * The `clearMocks` option clears recorded calls before each test, which is too late for the previous test's check. A
 * mock of our own shows whether the project clears mocks, by option or by hook. If so, we clear them before the check.
 */
export class LeakhoundMockProbe {
  #probe: ReturnType<Mocker['fn']> | undefined;

  constructor(private readonly mocker: Mocker | undefined) {}

  arm(): void {
    this.#probe ??= this.mocker?.fn(() => {});
    if (this.#probe?.mock.calls.length === 0) this.#probe();
  }

  clearIfRoutine(): void {
    if (this.#probe?.mock.calls.length === 0) this.mocker?.clearAllMocks();
  }
}
