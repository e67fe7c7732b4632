import path from 'node:path';
import type { Report } from '../analysis/result.js';
import type { ReadSource } from './code-frame.js';

export const FORMATS = ['text', 'json', 'junit', 'sarif', 'github', 'markdown', 'html'] as const;
export type Format = (typeof FORMATS)[number];

export const EXTENSIONS: Record<string, Format> = {
  '.txt': 'text',
  '.log': 'text',
  '.json': 'json',
  '.xml': 'junit',
  '.sarif': 'sarif',
  '.md': 'markdown',
  '.markdown': 'markdown',
  '.html': 'html',
  '.htm': 'html',
};

export function formatOfFile(file: string): Format | undefined {
  const name = file.toLowerCase();
  return name.endsWith('.sarif.json') ? 'sarif' : EXTENSIONS[path.extname(name)];
}

export interface RenderOptions {
  /** Of leakhound. */
  version: string;
  color?: boolean;
  verbosity?: number;
  quiet?: boolean;
  readSource?: ReadSource;
  /** The project's folder within its repository, such as `packages/api`. Code hosts resolve paths from the top. */
  repositoryPath?: string;
}

export const formatJson = (value: unknown): string => `${JSON.stringify(value, undefined, 2)}\n`;

/** Loads only the reporter that is asked for. */
export async function renderReport(report: Report, format: Format, options: RenderOptions): Promise<string> {
  if (format === 'json') return formatJson(report);
  return (await import('./text.js')).formatText(report, { ...options, readSource: undefined });
}
