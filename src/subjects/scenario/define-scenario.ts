export interface Scenario<Context = undefined> {
  /** Runs once. What it returns is passed to the other hooks. */
  setup?(): Context | Promise<Context>;
  /** One iteration, which should leave nothing behind. `i` counts from 0, through the warm-up and on. */
  run(context: Context, i: number): unknown;
  /** Runs once, after the last measurement. */
  teardown?(context: Context): unknown;
}

/** Gives a scenario its types. A bare function stands for `run`. */
export function defineScenario<Context = undefined>(
  scenario: Scenario<Context> | Scenario<Context>['run'],
): Scenario<Context> {
  return typeof scenario === 'function' ? { run: scenario } : scenario;
}
