export type { Holder, Leak, LeakKind, Report, Result, Step, Verdict } from './analysis/result.js';
export type { Frame, SourceLocation } from './runtime/frame.js';
