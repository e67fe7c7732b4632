import path from 'node:path';

/** Converts path separators to `/`. On Windows a backslash separates folders; elsewhere it escapes a character. */
export const toGlob = (pattern: string, { sep } = path): string => pattern.replaceAll(sep, '/');
