/** The descriptors that a seal leaves alone: the standard streams, and those by which a process answers leakhound. */
export const ownDescriptors = new Set([0, 1, 2]);

/** The same for a socket that was not opened from a descriptor. */
export const ownSockets = new WeakSet<object>();
