export { formatResult } from './format-result.js';
export type { Frame, SourceLocation } from './portable/frame.js';
export { type Config, defineConfig, type IgnoreRule } from './project/config.js';
export type { FormatOptions } from './report/text.js';
export type {
  Holder,
  Leak,
  LeakKind,
  Peak,
  Report,
  Result,
  RouteResult,
  Step,
  Trigger,
  Undecided,
  Verdict,
} from './result/result.js';
export { type BrowserScenario, defineScenario, type Scenario } from './subjects/scenario/define-scenario.js';
export { type ScanOptions, scan } from './subjects/scenario/scan.js';
export { assertNoGrowth, findGrowth } from './testing/find-growth.js';
export { assertCollected, assertNoLeaks, findLeaks } from './testing/find-leaks.js';
export { LeakError } from './testing/leak-error.js';
export type { FindLeaksOptions, GrowthOptions } from './testing/options.js';
export { type InstancesOfOptions, instancesOf } from './tracker/instances-of.js';
export type { TrackOptions } from './tracker/options.js';
export { track } from './tracker/track.js';
export { trackInstance } from './tracker/track-instance.js';
