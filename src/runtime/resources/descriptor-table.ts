import fs from 'node:fs';

// Taken at load, so that a mocked file system installed later is not asked.
const { fstatSync, readdirSync, readFileSync, readlinkSync } = fs;

const TABLE = process.platform === 'linux' ? '/proc/self/fd' : '/dev/fd';

/** Which file a descriptor stands for, since the number is reused. Undefined when it is closed. */
export function identify(fd: number, filesOnly = false): string | undefined {
  try {
    const stats = fstatSync(fd);
    return !filesOnly || stats.isFile() || stats.isDirectory() ? `${stats.dev}:${stats.ino}` : undefined;
  } catch {
    return undefined;
  }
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
