import type { ReadSource } from './code-frame.js';

/** What a reporter may know besides the report. */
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

/** JSON.stringify leaves the controls above 126 as they are, and a terminal would obey them. */
export function formatJson(value: unknown): string {
  const json = JSON.stringify(value, undefined, 2);
  return `${json.replace(/[\u007f-\u009f]/g, (char) => `\\u00${char.charCodeAt(0).toString(16)}`)}\n`;
}
