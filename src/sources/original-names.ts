import type { SourceLocation } from '../portable/frame.js';
import { type Declared, type Position, ScriptOutline } from './script-outline.js';
import type { SourceMap } from './source-map.js';

/** Parsing takes about 0.2 s and 50 MB for each megabyte. */
const MAX_SCRIPT_LENGTH = 12_000_000;
const NAME = String.raw`#?[\p{ID_Start}$_][\p{ID_Continue}$]*`;
const KEYWORDS = String.raw`(?:(?:export|default|abstract|async|static|const|let|var|get|set)\s+)*`;
const DEFINED = String.raw`(?:class\s+|function[\s*]+)`;
const RESERVED = /^(?:function|class|async|extends|new|this|return|import|export|default|await|constructor)$/;
const DECLARED_HERE = new RegExp(`^${KEYWORDS}${DEFINED}?(${NAME})`, 'u');
const DEFINED_HERE = new RegExp(`^${KEYWORDS}${DEFINED}(${NAME})`, 'u');
const ASSIGNED_BEFORE = new RegExp(String.raw`(${NAME})\s*=\s*$`, 'u');

/** What the source calls the functions, classes and variables of one script that a bundler or minifier has renamed. */
export class OriginalNames {
  private constructor(
    private readonly outline: ScriptOutline,
    private readonly map: SourceMap,
    /** The text of the original around a generated position: that line before it, and from it on. */
    private readonly around: (position: Position) => [string, string] | undefined,
  ) {}

  static read(text: string, map: SourceMap, around: OriginalNames['around']): OriginalNames | undefined {
    const outline = text.length <= MAX_SCRIPT_LENGTH ? ScriptOutline.parse(text) : undefined;
    return outline && new OriginalNames(outline, map, around);
  }

  /** Of the function or class that V8 calls `name`, from any position in it. */
  definition(name: string, position: Position): string | undefined {
    const found = this.outline.definitionAt(this.map.inScript(position));
    if (!found) return undefined;
    // V8 may know better: from `keepNames`, or by inferring `exports.open`.
    if (found.named && found.named.name !== name) return undefined;
    const own = found.named && this.#nameAt(found.named);
    if (own) return own;
    // A function that is used once is moved to that place, and loses its name.
    const [before, after] = this.#exactlyAt(found.start) ?? ['', ''];
    return plain(DEFINED_HERE.exec(after)?.[1] ?? ASSIGNED_BEFORE.exec(before.slice(-80))?.[1]);
  }

  /** Of a variable that the function at `closure` closes over, with the generated position of its declaration. */
  variable(name: string, siblings: readonly string[], closure: SourceLocation): Declared | undefined {
    const found = this.outline.captured(name, siblings, this.map.inScript(closure));
    const original = found && this.#nameAt(found);
    return original ? { name: original, ...this.map.inV8(found) } : undefined;
  }

  /** The source comes before the map's list of names, which a chain of tools fills with the names in between. */
  #nameAt(declared: Declared): string | undefined {
    const text = this.#exactlyAt(declared)?.[1];
    return plain(text === undefined ? this.map.segmentAt(declared)?.name : DECLARED_HERE.exec(text)?.[1]);
  }

  /** A map that has only lines would lend each name the first word of its line. */
  #exactlyAt(position: Position): [string, string] | undefined {
    return this.map.segmentAt(position) && this.around(this.map.inV8(position));
  }
}

function plain(name: string | undefined): string | undefined {
  return name === undefined || RESERVED.test(name) ? undefined : name;
}
