import path from 'node:path';

/** A glob as the library wants it. On Windows a backslash separates folders, and elsewhere it escapes a character. */
export const toGlob = (pattern: string, { sep } = path): string => pattern.replaceAll(sep, '/');
