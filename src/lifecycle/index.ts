export { guard } from './guard.js';
export { type ReleaseOptions, release } from './release.js';
export { Scope } from './scope.js';
export {
  onShutdown,
  type ShutdownHandle,
  type ShutdownOptions,
  setShutdownDeadline,
  shutdownSignal,
  shuttingDown,
} from './shutdown.js';
export type { ShutdownReason } from './shutdown-sequence.js';
export { onSignal, type SignalHandle } from './signals.js';
export { type SuperviseHandle, type SuperviseOptions, supervise } from './supervise.js';
