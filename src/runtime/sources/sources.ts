import fs from 'node:fs';
import path from 'node:path';
import { seenFrom } from '../input/real-path.js';
import { isOwnFile, toPath } from '../own-files.js';
import type { Frame, SourceLocation } from './frame.js';
import type { ScriptInfo } from './scripts.js';
import { readText, SourceMap } from './source-map.js';

export interface PackageInfo {
  name: string;
  version?: string;
}

/** Enough to see who called a factory, and short enough to print. */
const MAX_FRAMES = 8;

const PACKAGE_FOLDER = /^(?:.*[\\/])?node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/.][^\\/]*)(?=[\\/])/;
const BUNDLER_SCHEME = /^[a-z][\w+.-]+:\/\/[^/]*\/+(?:\([\w-]+\)\/)?/i;
const NOT_A_FILE = /^(?:[a-z][\w+.-]+:|evalmachine\.|\[|<|$)/i;

/** Turns V8's script names and generated positions into places in the user's source. */
export class Sources {
  readonly #scripts = new Map<string, ScriptInfo>();
  readonly #maps = new Map<string, SourceMap | undefined>();
  readonly #texts = new Map<string, string | undefined>();
  readonly #relatives = new Map<string, string>();
  readonly #packages = new Map<string, PackageInfo>();

  /** A script that is not among `scripts` is mapped by the sourceMappingURL comment of its file on disk. */
  constructor(
    readonly root: string,
    scripts: readonly ScriptInfo[] = [],
  ) {
    for (const script of scripts) this.#scripts.set(toPath(script.url), script);
  }

  /** Source-mapped, and relative to the root with forward slashes. Line 0 stands for the file as a whole. */
  locate<T extends SourceLocation>(generated: T): T {
    const script = toPath(generated.file);
    if (!path.isAbsolute(script)) return { ...generated, file: script };
    if (!this.#maps.has(script)) this.#maps.set(script, SourceMap.load(script, this.#scripts.get(script)));
    const map = this.#maps.get(script);
    const original = generated.line > 0 ? map?.original(generated) : undefined;
    if (!original) {
      const only = map?.onlySource();
      // Code that a compiler added has no original line, and its generated one would point at something else.
      if (only) return { ...generated, file: this.#relative(this.#place(only, script)), line: 0, column: 0 };
      return { ...generated, file: this.#relative(script) };
    }
    const file = this.#relative(this.#place(original.file, script));
    if (original.content !== undefined && !this.#texts.has(file)) this.#texts.set(file, original.content);
    return { ...generated, file, line: original.line, column: original.column };
  }

  /** Mapped, without leakhound's and Node's frames: the user's own first, then those of the packages they called. */
  stack(frames: readonly Frame[]): Frame[] {
    const located = frames
      .filter((frame) => !NOT_A_FILE.test(toPath(frame.file)) && !isOwnFile(frame.file))
      .map((frame) => this.locate(frame))
      .filter((frame) => frame.line > 0);
    const own = located.filter((frame) => this.isUserFile(frame.file));
    // What called the user's outermost frame is a test runner or a framework, and says nothing about the leak.
    const called = own.length > 0 ? located.slice(0, located.indexOf(own[own.length - 1])) : located;
    return [...own, ...called.filter((frame) => !own.includes(frame))].slice(0, MAX_FRAMES);
  }

  /** The original source of a located file. */
  text(file: string): string | undefined {
    if (!this.#texts.has(file)) this.#texts.set(file, NOT_A_FILE.test(file) ? undefined : readText(this.#path(file)));
    return this.#texts.get(file);
  }

  /** The npm package that a located file or a script belongs to. */
  packageOf(file: string): PackageInfo | undefined {
    if (NOT_A_FILE.test(toPath(file))) return undefined;
    // Relative to the root, so that a project which itself lies under a node_modules is still the user's.
    const match = PACKAGE_FOLDER.exec(this.#relative(this.#path(file)));
    if (!match) return undefined;
    const [folder, name] = match;
    const info = this.#packages.get(folder) ?? { name, ...readVersion(this.#path(folder)) };
    this.#packages.set(folder, info);
    return info;
  }

  isUserFile(file: string): boolean {
    if (NOT_A_FILE.test(toPath(file)) || isOwnFile(this.#path(file))) return false;
    return !/(^|\/)node_modules\//.test(this.#relative(this.#path(file)));
  }

  /** Where an original lies. A package's map may name the folder it was built in, yet the code is the package's. */
  #place(source: string, script: string): string {
    const home = PACKAGE_FOLDER.exec(this.#relative(script))?.[0];
    const base = this.#path(home ?? '.');
    // A bundler's query follows the file's name. A `?` before that belongs to a folder.
    const isPlain = path.isAbsolute(source) && fs.existsSync(source);
    const file = isPlain ? source : path.resolve(base, source.replace(BUNDLER_SCHEME, '').replace(/\?.*$/, ''));
    if (!home || PACKAGE_FOLDER.test(this.#relative(file))) return file;
    return path.join(base, path.relative(base, file).replace(/^(\.\.[\\/])+/, ''));
  }

  #path(file: string): string {
    return path.resolve(this.root, toPath(file));
  }

  #relative(file: string): string {
    let relative = this.#relatives.get(file);
    if (relative === undefined) {
      const [plain, followed] = [file, seenFrom(this.root, file)].map((each) => path.relative(this.root, each));
      relative = (followed.startsWith('..') ? plain : followed).replaceAll(path.sep, '/');
      this.#relatives.set(file, relative);
    }
    return relative;
  }
}

function readVersion(folder: string): { version?: string } {
  try {
    const { version } = JSON.parse(readText(path.join(folder, 'package.json')) ?? '{}') as { version?: unknown };
    return typeof version === 'string' ? { version } : {};
  } catch {
    return {};
  }
}
