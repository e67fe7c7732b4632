import path from 'node:path';
import type { Report } from '../result/result.js';
import { formatJson, type RenderOptions } from './rendering.js';

export { formatJson, type RenderOptions };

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

/** Loads only the reporter that is asked for. */
export async function renderReport(report: Report, format: Format, options: RenderOptions): Promise<string> {
  switch (format) {
    case 'json':
      return formatJson(report);
    case 'junit':
      return (await import('./junit.js')).formatJunit(report);
    case 'sarif':
      return (await import('./sarif.js')).formatSarif(report, options);
    case 'github':
      return (await import('./github.js')).formatGithub(report, options);
    case 'markdown':
      return (await import('./markdown.js')).formatMarkdown(report);
    case 'html':
      return (await import('./html/report-page.js')).formatHtml(report, options);
    case 'text': {
      const readSource = options.verbosity ? options.readSource : undefined;
      return (await import('./text.js')).formatText(report, { ...options, readSource });
    }
  }
}
