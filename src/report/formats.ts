import path from 'node:path';
import type { Report } from '../result/result.js';
import { formatJson, type RenderOptions } from './rendering.js';

export { formatJson, type RenderOptions };

type Renderer = (report: Report, options: RenderOptions) => Promise<string>;

/** Only the reporter that is asked for gets loaded. */
const RENDERERS = {
  text: async (report, options) =>
    (await import('./text.js')).formatText(report, {
      ...options,
      readSource: options.verbosity ? options.readSource : undefined,
    }),
  json: async (report) => formatJson(report),
  junit: async (report) => (await import('./junit.js')).formatJunit(report),
  sarif: async (report, options) => (await import('./sarif.js')).formatSarif(report, options),
  github: async (report, options) => (await import('./github.js')).formatGithub(report, options),
  markdown: async (report) => (await import('./markdown.js')).formatMarkdown(report),
  html: async (report, options) => (await import('./html/report-page.js')).formatHtml(report, options),
} satisfies Record<string, Renderer>;

export type Format = keyof typeof RENDERERS;
export const FORMATS = Object.keys(RENDERERS) as readonly Format[];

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

export function renderReport(report: Report, format: Format, options: RenderOptions): Promise<string> {
  return RENDERERS[format](report, options);
}
