import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import {
  AnyMap,
  LEAST_UPPER_BOUND,
  originalPositionFor,
  type SectionedSourceMapInput,
  type TraceMap,
  traceSegment,
} from '@jridgewell/trace-mapping';
import { unlessThrown } from '../portable/errors.js';
import type { SourceLocation } from '../portable/frame.js';
import { toPath } from '../runtime/own-files.js';
import type { ScriptInfo } from '../runtime/scripts.js';
import type { Position } from './script-outline.js';

export function readText(file: string): string | undefined {
  // File names come from snapshots and other processes, and reading a device or a pipe would never end.
  return unlessThrown(() => (fs.statSync(file).isFile() ? fs.readFileSync(file, 'utf8') : undefined));
}

export const WEB_ADDRESS = /^https?:\/\//;

function mapAddressIn(text: string): string | undefined {
  const start = text.lastIndexOf('# sourceMappingURL=');
  if (start < 2) return undefined;
  // Only comments may follow the address. Otherwise it is part of a string in a tool that writes source maps.
  return /^\/[/*]# sourceMappingURL=([^\s'"`*]+)\s*(\*\/\s*)?(\/\/.*\s*)*$/.exec(text.slice(start - 2))?.[1];
}

function decodeDataUrl(url: string): string {
  const comma = url.indexOf(',');
  const data = url.slice(comma + 1);
  return url.slice(0, comma).endsWith(';base64') ? Buffer.from(data, 'base64').toString() : decodeURIComponent(data);
}

/** Converts absolute source paths, as tsx writes them, to URLs. Otherwise a `#` would end one and `%` be decoded. */
function withFileUrls(json: string): SectionedSourceMapInput {
  const map = JSON.parse(json) as { sources?: unknown[] };
  map.sources &&= map.sources.map((source) =>
    typeof source === 'string' && /[#%?]/.test(source) && path.isAbsolute(source) && fs.existsSync(source)
      ? pathToFileURL(source).href
      : source,
  );
  return map as SectionedSourceMapInput;
}

/** Returns undefined when the script has no readable map. Callers then use its generated positions. */
export function readMap(
  file: string,
  knownAddress?: string,
  text?: string,
  maxBytes = Number.POSITIVE_INFINITY,
): TraceMap | undefined {
  const address = knownAddress ?? mapAddressIn(text ?? readText(file) ?? '');
  if (!address) return undefined;
  return unlessThrown(() => {
    const inline = address.startsWith('data:');
    const script = WEB_ADDRESS.test(file) ? file : pathToFileURL(file).href;
    const url = inline ? script : new URL(address, script).href;
    if ((inline ? address.length : fs.statSync(toPath(url)).size) > maxBytes) return undefined;
    const json = inline ? decodeDataUrl(address) : readText(toPath(url));
    return json ? new AnyMap(withFileUrls(json), url) : undefined;
  });
}

export class SourceMap {
  private constructor(
    private readonly map: TraceMap,
    private readonly script: ScriptInfo | undefined,
  ) {}

  static load(file: string, script?: ScriptInfo, maxBytes?: number): SourceMap | undefined {
    const map = readMap(file, script?.sourceMapURL, undefined, maxBytes);
    return map && new SourceMap(map, script);
  }

  /** `file` is an absolute path, or a bundler's own address such as `webpack://app/src/cart.ts`. */
  original(position: Position): (SourceLocation & { content?: string }) | undefined {
    const own = this.inScript(position);
    if (own.line < 1) return undefined;
    const needle = { line: own.line, column: Math.max(0, own.column - 1) };
    let found = originalPositionFor(this.map, needle);
    // A function starts at its parameters, which may come before the first mapping of the line.
    if (found.source === null) found = originalPositionFor(this.map, { ...needle, bias: LEAST_UPPER_BOUND });
    if (found.source === null) return undefined;
    const content = this.map.sourcesContent?.[this.map.resolvedSources.indexOf(found.source)] ?? undefined;
    return { file: toPath(found.source), line: found.line, column: found.column + 1, content };
  }

  /** Returns the mapping that starts exactly at this position of the script's text, with its name if it has one. */
  segmentAt({ line, column }: Position): { name?: string } | undefined {
    const segment = traceSegment(this.map, line - 1, column - 1);
    if (!segment || segment.length === 1 || segment[0] !== column - 1) return undefined;
    return segment.length === 5 ? { name: this.map.names[segment[4]] } : {};
  }

  /** Converts a position from V8 to a position in the script's own text. */
  inScript({ line, column }: Position): Position {
    const own = line - (this.script?.startLine ?? 0);
    return { line: own, column: column - (own === 1 ? (this.script?.startColumn ?? 0) : 0) };
  }

  inV8({ line, column }: Position): Position {
    const { startLine = 0, startColumn = 0 } = this.script ?? {};
    return { line: line + startLine, column: column + (line === 1 ? startColumn : 0) };
  }

  /** Returns the generated code, if available. A loader that compiles in memory leaves the original in the file. */
  generatedText(file: string): string | undefined {
    if (this.script?.text !== undefined) return this.script.text;
    const text = readText(file);
    const address = mapAddressIn(text ?? '');
    return address && address === (this.script?.sourceMapURL ?? address) ? text : undefined;
  }

  /** The original of a script that was made from one file. */
  onlySource(): string | undefined {
    const sources = this.map.resolvedSources;
    const only = sources.length === 1 ? toPath(sources[0]) : '';
    return path.isAbsolute(only) || WEB_ADDRESS.test(only) ? only : undefined;
  }
}
