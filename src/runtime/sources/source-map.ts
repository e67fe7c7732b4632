import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import {
  AnyMap,
  LEAST_UPPER_BOUND,
  originalPositionFor,
  type SectionedSourceMapInput,
  type TraceMap,
} from '@jridgewell/trace-mapping';
import { toPath } from '../own-files.js';
import type { SourceLocation } from './frame.js';
import type { ScriptInfo } from './scripts.js';

export function readText(file: string): string | undefined {
  try {
    // Names come from snapshots and other processes: a device or a pipe would never end.
    return fs.statSync(file).isFile() ? fs.readFileSync(file, 'utf8') : undefined;
  } catch {
    return undefined;
  }
}

function mapAddressIn(text: string): string | undefined {
  const start = text.lastIndexOf('# sourceMappingURL=');
  if (start < 2) return undefined;
  // Only comments may follow it. Otherwise it is a string in a tool that writes maps.
  return /^\/[/*]# sourceMappingURL=([^\s'"`*]+)\s*(\*\/\s*)?(\/\/.*\s*)*$/.exec(text.slice(start - 2))?.[1];
}

function decodeDataUrl(url: string): string {
  const comma = url.indexOf(',');
  const data = url.slice(comma + 1);
  return url.slice(0, comma).endsWith(';base64') ? Buffer.from(data, 'base64').toString() : decodeURIComponent(data);
}

/** tsx names a source by its absolute path, which read as a URL would end at a `#` and have each `%` decoded. */
function withFileUrls(json: string): SectionedSourceMapInput {
  const map = JSON.parse(json) as { sources?: unknown[] };
  map.sources &&= map.sources.map((source) =>
    typeof source === 'string' && /[#%?]/.test(source) && path.isAbsolute(source) && fs.existsSync(source)
      ? pathToFileURL(source).href
      : source,
  );
  return map as SectionedSourceMapInput;
}

/** Undefined when the script has no map, or one that cannot be read: its generated positions are then the best. */
export function readMap(file: string, knownAddress?: string, text?: string): TraceMap | undefined {
  const address = knownAddress ?? mapAddressIn(text ?? readText(file) ?? '');
  if (!address) return undefined;
  try {
    const inline = address.startsWith('data:');
    const url = inline ? pathToFileURL(file).href : new URL(address, pathToFileURL(file)).href;
    const json = inline ? decodeDataUrl(address) : readText(toPath(url));
    return json ? new AnyMap(withFileUrls(json), url) : undefined;
  } catch {
    return undefined;
  }
}

/** One script's source map. */
export class SourceMap {
  private constructor(
    private readonly map: TraceMap,
    private readonly script: ScriptInfo | undefined,
  ) {}

  static load(file: string, script?: ScriptInfo): SourceMap | undefined {
    const map = readMap(file, script?.sourceMapURL);
    return map && new SourceMap(map, script);
  }

  /** `file` is an absolute path, or a bundler's own address such as `webpack://app/src/cart.ts`. */
  original({ line, column }: SourceLocation): (SourceLocation & { content?: string }) | undefined {
    const own = line - (this.script?.startLine ?? 0);
    if (own < 1) return undefined;
    const needle = { line: own, column: Math.max(0, column - 1 - (own === 1 ? (this.script?.startColumn ?? 0) : 0)) };
    let found = originalPositionFor(this.map, needle);
    // A function starts at its parameters, which may come before the first mapping of the line.
    if (found.source === null) found = originalPositionFor(this.map, { ...needle, bias: LEAST_UPPER_BOUND });
    if (found.source === null) return undefined;
    const content = this.map.sourcesContent?.[this.map.resolvedSources.indexOf(found.source)] ?? undefined;
    return { file: toPath(found.source), line: found.line, column: found.column + 1, content };
  }

  /** The original of a script that was made from one file. */
  onlySource(): string | undefined {
    const sources = this.map.resolvedSources;
    return sources.length === 1 && path.isAbsolute(toPath(sources[0])) ? toPath(sources[0]) : undefined;
  }
}
