export interface Mocker {
  fn(implementation: () => void): { (): unknown; mock: { calls: unknown[] } };
  clearAllMocks(): unknown;
}

/**
 * The `clearMocks` option clears recorded calls before each test, which is after the check of the test before. A mock
 * of our own shows whether a project does that, by option or by hook. If so, the calls are as good as cleared.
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
