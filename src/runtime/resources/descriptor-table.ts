import fs from 'node:fs';

// Taken at load, so that a mocked file system installed later is not asked.
const { fstatSync, readdirSync, readFileSync, readlinkSync, statSync } = fs;

// Each stat asks for bigints. After a plain stat of a pipe or a socket, Node's next `realpathSync` follows no symbolic
// link, and under pnpm the program then cannot find its own packages (nodejs/node issue 51142).
const TABLE = process.platform === 'linux' ? '/proc/self/fd' : '/dev/fd';

/** Node's three loops end here. Beyond may lie those of a worker thread, which close with it. */
const MAX_START_UP_DESCRIPTOR = 17;

/** Which file a descriptor stands for, since the number is reused. Undefined when it is closed. */
export function identify(fd: number): string | undefined {
  try {
    const stats = fstatSync(fd, { bigint: true });
    return `${stats.dev}:${stats.ino}`;
  } catch {
    return undefined;
  }
}

/** Whether a descriptor of the table is open on a file or a folder. */
export function isFile(fd: number): boolean {
  try {
    // One in each listing is closed, and an exception costs more than all the other calls.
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
 * The last of the descriptors that Node opened for its event loops as it started, which last as long as the process.
 * Where the system does not name descriptors, that of stderr.
 */
export function lastStartUpDescriptor(): number {
  let last = 2;
  for (let fd = 3; /^(anon_inode:|pipe:|\/dev\/null$)/.test(pathOf(fd) ?? ''); fd++) {
    if (pathOf(fd)?.startsWith('anon_inode:')) last = fd;
    if (fd >= MAX_START_UP_DESCRIPTOR) break;
  }
  return last;
}

/** The path of a descriptor, where the system tells it. */
export function pathOf(fd: number): string | undefined {
  try {
    return readlinkSync(`${TABLE}/${fd}`);
  } catch {
    return undefined;
  }
}

/**
 * The process's descriptors above stdio. Undefined on Windows, and when none is left to read the table with.
 * The one that the reading itself used is among them, and closed.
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
