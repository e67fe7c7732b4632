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

/** Finds the original names of one script's functions, classes and variables that a bundler or minifier renamed. */
export class OriginalNames {
  private constructor(
    private readonly outline: ScriptOutline,
    private readonly map: SourceMap,
    /** Returns the original line for a generated position, split in two at that position. */
    private readonly around: (position: Position) => [string, string] | undefined,
  ) {}

  static read(text: string, map: SourceMap, around: OriginalNames['around']): OriginalNames | undefined {
    const outline = text.length <= MAX_SCRIPT_LENGTH ? ScriptOutline.parse(text) : undefined;
    return outline && new OriginalNames(outline, map, around);
  }

  /** Returns the original name of the function or class that V8 calls `name`, given any position in it. */
  definition(name: string, position: Position): string | undefined {
    const found = this.outline.definitionAt(this.map.inScript(position));
    if (!found) return undefined;
    // A different name from V8 may be better: it can come from `keepNames`, or be inferred, as `exports.open` is.
    if (found.named && found.named.name !== name) return undefined;
    const own = found.named && this.#nameAt(found.named);
    if (own) return own;
    // A minifier moves a function that is used only once to the place of use, and drops its name.
    const [before, after] = this.#exactlyAt(found.start) ?? ['', ''];
    return plain(DEFINED_HERE.exec(after)?.[1] ?? ASSIGNED_BEFORE.exec(before.slice(-80))?.[1]);
  }

  /** Returns the original name and generated declaration position of a variable that `closure` captures. */
  variable(name: string, siblings: readonly string[], closure: SourceLocation): Declared | undefined {
    const found = this.outline.captured(name, siblings, this.map.inScript(closure));
    const original = found && this.#nameAt(found);
    return original ? { name: original, ...this.map.inV8(found) } : undefined;
  }

  /** Prefers the source text to the map's list of names, which a chain of tools fills with intermediate names. */
  #nameAt(declared: Declared): string | undefined {
    const text = this.#exactlyAt(declared)?.[1];
    return plain(text === undefined ? this.map.segmentAt(declared)?.name : DECLARED_HERE.exec(text)?.[1]);
  }

  /** Requires an exact mapping, because a map with only lines would give every name the first word of its line. */
  #exactlyAt(position: Position): [string, string] | undefined {
    return this.map.segmentAt(position) && this.around(this.map.inV8(position));
  }
}

function plain(name: string | undefined): string | undefined {
  return name === undefined || RESERVED.test(name) ? undefined : name;
}
