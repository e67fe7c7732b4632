import fs from 'node:fs';
import path from 'node:path';
import { seenFrom } from '../input/real-path.js';
import { unlessThrown } from '../portable/errors.js';
import type { Frame, SourceLocation } from '../portable/frame.js';
import { isOwnFile, toPath } from '../runtime/own-files.js';
import type { ScriptInfo } from '../runtime/scripts.js';
import { OriginalNames } from './original-names.js';
import { readText, SourceMap, WEB_ADDRESS } from './source-map.js';

export interface PackageInfo {
  name: string;
  version?: string;
}

/** Enough to see who called a factory, and short enough to print. */
const MAX_FRAMES = 8;

const PACKAGE_FOLDER = /^(?:.*[\\/])?node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/.][^\\/]*)(?=[\\/])/;
const BUNDLER_SCHEME = /^[a-z][\w+.-]+:\/\/[^/]*\/+(?:\([\w-]+\)\/)?/i;
/** A minifier writes lines of many thousand characters, and no person or compiler does. */
export const MINIFIED_LINE = 500;
const NOT_A_FILE = /^(?:[a-z][\w+.-]+:|evalmachine\.|\[|<|$)/i;

/** Turns V8's script names and generated positions into places in the user's source. */
export class Sources {
  readonly #scripts = new Map<string, ScriptInfo>();
  readonly #maps = new Map<string, SourceMap | undefined>();
  readonly #names = new Map<string, OriginalNames | undefined>();
  readonly #texts = new Map<string, string | undefined>();
  readonly #relatives = new Map<string, string>();
  readonly #packages = new Map<string, PackageInfo>();

  /** A script that is not among `scripts` is mapped by the sourceMappingURL comment of its file on disk. */
  constructor(
    readonly root: string,
    scripts: readonly ScriptInfo[] = [],
    /** For a reader that must not take long: larger maps are left unread, and no script is parsed for its names. */
    private readonly maxMapBytes?: number,
  ) {
    for (const script of scripts) this.#scripts.set(toPath(script.url), script);
  }

  /** Maps a place to its source, relative to the root with forward slashes. Line 0 stands for the whole file. */
  locate<T extends SourceLocation>(generated: T): T {
    const script = toPath(generated.file);
    const map = this.#mapOf(script);
    const original = generated.line > 0 ? map?.original(generated) : undefined;
    if (!original) {
      const only = map?.onlySource();
      if (!only && !path.isAbsolute(script)) return { ...generated, file: this.#servedAsItIs(script) ?? script };
      // Code that a compiler added has no original line, and its generated line would point at something else.
      if (only) return { ...generated, file: this.#relative(this.#place(only, script)), line: 0, column: 0 };
      return { ...generated, file: this.#relative(script) };
    }
    const file = this.#relative(this.#place(original.file, script));
    if (original.content !== undefined && !this.#texts.has(file)) this.#texts.set(file, original.content);
    return { ...generated, file, line: original.line, column: original.column };
  }

  /** Like `locate`, but keeps the built file if the source is neither shipped nor in the map, as in most packages. */
  locateReadable<T extends SourceLocation>(generated: T): T {
    const [located, script] = [this.locate(generated), toPath(generated.file)];
    const isMissing = path.isAbsolute(script) && this.text(located.file) === undefined;
    return isMissing ? { ...generated, file: this.#relative(script) } : located;
  }

  /** Returns the original name of the function or class that V8 calls `name`. `generated` is any place in it. */
  nameOf(name: string, generated: SourceLocation | undefined): string {
    return (generated && generated.line > 0 && this.#namesOf(generated.file)?.definition(name, generated)) || name;
  }

  /**
   * Returns the original name and declaration of a variable. `closure` is the generated place of a function that closes
   * over it, and `siblings` are the other variables that V8 keeps in the same scope.
   */
  variable(name: string, siblings: readonly string[], closure: SourceLocation): Frame | undefined {
    const found = this.#namesOf(closure.file)?.variable(name, siblings, closure);
    return found && this.locate({ ...found, file: closure.file });
  }

  /** Whether a located place is still in the user's minified code, because that code has no source map. */
  isUnmapped({ file, line, column }: SourceLocation): boolean {
    if (line < 1 || !this.isUserFile(file)) return false;
    const length = this.text(file)?.split('\n', line)[line - 1]?.length ?? column;
    return length > MINIFIED_LINE && !this.#mapOf(this.#script(file));
  }

  /** Maps a stack and drops leakhound's and Node's frames. The user's frames come first, then packages they call. */
  stack(frames: readonly Frame[]): Frame[] {
    return this.#stack(frames).map(([generated, frame]) => ({ ...frame, name: this.nameOf(frame.name, generated) }));
  }

  /** Like `stack`, but keeps V8's function names, which fingerprints are made of. */
  rawStack(frames: readonly Frame[]): Frame[] {
    return this.#stack(frames).map(([, frame]) => frame);
  }

  #stack(frames: readonly Frame[]): [generated: Frame, located: Frame][] {
    const located = frames
      .filter((frame) => !isInternal(toPath(frame.file)) && !isOwnFile(frame.file))
      .map((frame): [Frame, Frame] => [frame, this.locate(frame)])
      .filter(([, frame]) => frame.line > 0);
    const own = located.filter(([, frame]) => this.isUserFile(frame.file));
    // The callers of the user's outermost frame are a test runner or a framework, and say nothing about the leak.
    const called = own.length > 0 ? located.slice(0, located.indexOf(own[own.length - 1])) : located;
    return [...own, ...called.filter((frame) => !own.includes(frame))].slice(0, MAX_FRAMES);
  }

  /** The original source of a located file. */
  text(file: string): string | undefined {
    if (!this.#texts.has(file)) {
      this.#texts.set(file, NOT_A_FILE.test(file) ? this.#scripts.get(file)?.text : readText(this.#path(file)));
    }
    return this.#texts.get(file);
  }

  /** The npm package that a located file or a script belongs to. */
  packageOf(file: string): PackageInfo | undefined {
    if (NOT_A_FILE.test(toPath(file))) return undefined;
    // Match relative to the root, so that a project which is itself under a node_modules still counts as the user's.
    const match = PACKAGE_FOLDER.exec(this.#relative(this.#path(file)));
    if (!match) return undefined;
    const [folder, name] = match;
    const info = this.#packages.get(folder) ?? { name, ...readVersion(this.#path(folder)) };
    this.#packages.set(folder, info);
    return info;
  }

  isUserFile(file: string): boolean {
    if (WEB_ADDRESS.test(file)) return !file.includes('/node_modules/');
    if (NOT_A_FILE.test(toPath(file)) || isOwnFile(this.#path(file))) return false;
    return !/(^|\/)node_modules\//.test(this.#relative(this.#path(file)));
  }

  #mapOf(script: string): SourceMap | undefined {
    if (!path.isAbsolute(script) && !WEB_ADDRESS.test(script)) return undefined;
    if (!this.#maps.has(script))
      this.#maps.set(script, SourceMap.load(script, this.#scripts.get(script), this.maxMapBytes));
    return this.#maps.get(script);
  }

  #namesOf(file: string): OriginalNames | undefined {
    const script = toPath(file);
    if (!this.#names.has(script) && this.maxMapBytes === undefined) {
      const map = this.#mapOf(script);
      const text = map?.generatedText(script);
      const names = map && text ? OriginalNames.read(text, map, (at) => this.#around({ ...at, file })) : undefined;
      this.#names.set(script, names);
    }
    return this.#names.get(script);
  }

  #around(generated: SourceLocation): [string, string] | undefined {
    const { file, line, column } = this.locate(generated);
    const text = this.text(file)?.split('\n', line)[line - 1];
    return text === undefined ? undefined : [text.slice(0, column - 1), text.slice(column - 1)];
  }

  /** Resolves an original's path. A package's map may name its build folder, but the code is still the package's. */
  #place(source: string, script: string): string {
    if (WEB_ADDRESS.test(source)) return servedFile(source, this.root);
    const home = WEB_ADDRESS.test(script) ? undefined : PACKAGE_FOLDER.exec(this.#relative(script))?.[0];
    const base = this.#path(home ?? '.');
    // A `?` may start a bundler's query or be part of a folder's name, so a path that exists is used unchanged.
    const isPlain = path.isAbsolute(source) && fs.existsSync(source);
    const file = isPlain ? source : path.resolve(base, source.replace(BUNDLER_SCHEME, '').replace(/\?.*$/, ''));
    if (!home || PACKAGE_FOLDER.test(this.#relative(file))) return file;
    return path.join(base, path.relative(base, file).replace(/^(\.\.[\\/])+/, ''));
  }

  /** Returns the project file that has exactly the same text as a page's script. */
  #servedAsItIs(script: string): string | undefined {
    const text = WEB_ADDRESS.test(script) ? this.#scripts.get(script)?.text : undefined;
    if (!text) return undefined;
    const file = this.#relative(servedFile(script, this.root));
    return this.text(file) === text ? file : undefined;
  }

  #script(file: string): string {
    return WEB_ADDRESS.test(file) ? file : this.#path(file);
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

/** Maps a URL to a file, taking the server's root for the project's. Vite serves outside files under `/@fs`. */
export function servedFile(address: string, root: string, paths = path): string {
  const { pathname } = new URL(address);
  if (pathname.startsWith('/@fs/')) return toPath(`file://${pathname.slice('/@fs'.length)}`, paths.sep === '\\');
  return paths.join(root, toPath(`file://${pathname}`, false));
}

function isInternal(script: string): boolean {
  return NOT_A_FILE.test(script) && !WEB_ADDRESS.test(script);
}

function readVersion(folder: string): { version?: string } {
  const version: unknown = unlessThrown(() => JSON.parse(readText(path.join(folder, 'package.json')) ?? '{}').version);
  return typeof version === 'string' ? { version } : {};
}
