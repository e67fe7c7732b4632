export { type Config, defineConfig, type IgnoreRule } from './analysis/config.js';
export type { Holder, Leak, LeakKind, Report, Result, Step, Verdict } from './analysis/result.js';
export { formatResult } from './format-result.js';
export type { FormatOptions } from './report/text.js';
export type { Frame, SourceLocation } from './runtime/frame.js';
export { type InstancesOfOptions, instancesOf } from './tracker/instances-of.js';
export type { TrackOptions } from './tracker/options.js';
export { track } from './tracker/track.js';
export { trackInstance } from './tracker/track-instance.js';
