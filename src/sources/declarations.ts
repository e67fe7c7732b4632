import type { Frame, SourceLocation } from '../portable/frame.js';
import type { Sources } from './sources.js';

/** Finds the nearest `const`, `let` or `var` declaration of a name above a location. The line is 0 if there is none. */
export function declaredAbove(sources: Sources, name: string, { file, line }: SourceLocation): Frame {
  const lines = sources.text(file)?.split('\n', line) ?? [];
  const columnIn = (text: string): number =>
    ([...text.matchAll(/(?<=\b(?:const|let|var) )[\w$]+/g)].find(([found]) => found === name)?.index ?? -1) + 1;
  const at = lines.findLastIndex(columnIn);
  return { name, file, line: at + 1, column: columnIn(lines[at] ?? '') };
}
