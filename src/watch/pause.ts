import timers from 'node:timers';

const { setTimeout } = timers;

/** Waits without keeping the process alive. With no time given, it only lets the program's own work go first. */
export const pause = (ms = 1): Promise<void> => new Promise((resolve) => void setTimeout(resolve, ms).unref());
