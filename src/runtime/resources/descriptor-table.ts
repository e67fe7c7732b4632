import fs from 'node:fs';

// Taken at load, so that a file system mock installed later is not used.
const { fstatSync, readdirSync, readFileSync, readlinkSync, statSync } = fs;

// Each stat asks for bigints. After a plain stat of a pipe or a socket, Node's next `realpathSync` follows no symbolic
// link, and under pnpm the program then cannot find its own packages (nodejs/node issue 51142).
const TABLE = process.platform === 'linux' ? '/proc/self/fd' : '/dev/fd';

/** The descriptors of Node's three event loops end here. Higher ones may be a worker's, which close with it. */
const MAX_START_UP_DESCRIPTOR = 17;

/** Identifies the file behind a descriptor, since the number is reused. Returns undefined when it is closed. */
export function identify(fd: number): string | undefined {
  try {
    const stats = fstatSync(fd, { bigint: true });
    return `${stats.dev}:${stats.ino}`;
  } catch {
    return undefined;
  }
}

export function isFile(fd: number): boolean {
  try {
    // Every listing has one closed descriptor. Avoid throwing for it, which costs more than all the other calls.
    const stats =
      process.platform === 'linux'
        ? statSync(`${TABLE}/${fd}`, { bigint: true, throwIfNoEntry: false })
        : fstatSync(fd, { bigint: true });
    return stats !== undefined && (stats.isFile() || stats.isDirectory());
  } catch {
    return false;
  }
}

/**
 * Returns the last descriptor that Node opened for its event loops at start-up. Those stay open as long as the process
 * runs. On a system that does not name descriptors, returns 2, which is stderr.
 */
export function lastStartUpDescriptor(): number {
  let last = 2;
  for (let fd = 3; /^(anon_inode:|pipe:|\/dev\/null$)/.test(pathOf(fd) ?? ''); fd++) {
    if (pathOf(fd)?.startsWith('anon_inode:')) last = fd;
    if (fd >= MAX_START_UP_DESCRIPTOR) break;
  }
  return last;
}

/** Returns the path of a descriptor, on systems that provide it. */
export function pathOf(fd: number): string | undefined {
  try {
    return readlinkSync(`${TABLE}/${fd}`);
  } catch {
    return undefined;
  }
}

/**
 * Lists the process's descriptors above stdio, including the one used to read the list, which is closed by then.
 * Returns undefined on Windows, and when no descriptor is left to read the list with.
 */
export function listDescriptors(): number[] | undefined {
  try {
    return readdirSync(TABLE)
      .map(Number)
      .filter((fd) => fd > 2);
  } catch {
    return undefined;
  }
}

/** How many descriptors the process may have open. Infinity where there is no limit, as on Windows. */
export function openFilesLimit(): number {
  let soft: unknown;
  try {
    soft = /^Max open files\s+(\S+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1];
  } catch {
    const report = process.report?.getReport() as { userLimits?: { open_files?: { soft: unknown } } } | undefined;
    soft = report?.userLimits?.open_files?.soft;
  }
  return Number(soft) || Number.POSITIVE_INFINITY;
}
