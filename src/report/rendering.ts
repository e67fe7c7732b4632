import type { ReadSource } from './code-frame.js';

export interface RenderOptions {
  /** The version of leakhound. */
  version: string;
  color?: boolean;
  verbosity?: number;
  quiet?: boolean;
  readSource?: ReadSource;
  /** The project's folder within its repository, such as `packages/api`. Code hosts resolve paths from the top. */
  repositoryPath?: string;
}

/** Also escapes the control characters above 126, which JSON.stringify leaves in and a terminal would obey. */
export function formatJson(value: unknown): string {
  const json = JSON.stringify(value, undefined, 2);
  return `${json.replace(/[\u007f-\u009f]/g, (char) => `\\u00${char.charCodeAt(0).toString(16)}`)}\n`;
}
