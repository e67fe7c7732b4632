import type { Frame } from '../../portable/frame.js';
import { groupBy } from '../../portable/group-by.js';
import { type Allocations, isProgramFrame } from '../../runtime/memory/allocations.js';
import type { Sources } from '../../sources/sources.js';
import { callOf, encloses, matchesIn } from './function-source.js';

/** The promises of a chain are nearly all that stays alive, so their function is among the heaviest few. */
const MAX_FUNCTIONS = 5;
const DEFINITION =
  /(?:function\s*\*?\s*([\w$]+)\s*[(<]|([\w$#]+)\s*=\s*(?:async\b|function\b|\(|[\w$]+\s*=>)|^\s*(?:async\s+)?([\w$#]+)\(.*\{\s*$)/;
/** The callback that makes the recursive call is at most this many lines below the start of the function it calls. */
const MAX_LINES_ABOVE = 40;

/** The named functions that start at or around a place, innermost first. */
export function functionsAround(sources: Sources, place: Frame): Frame[] {
  const lines = sources.text(place.file)?.split('\n', place.line) ?? [];
  return lines
    .flatMap((text, at): Frame | [] => {
      const found = at + MAX_LINES_ABOVE >= place.line ? DEFINITION.exec(text) : undefined;
      const name = found?.slice(1).find(Boolean);
      return name ? { name, file: place.file, line: at + 1, column: text.indexOf(name) + name.length } : [];
    })
    .filter((start) => start.line === place.line || encloses(sources, start, place))
    .reverse();
}

/** Finds the call by which a function, whose allocations stay alive, calls itself. */
export function recursionSite(sources: Sources, allocations: Allocations | undefined): Frame | undefined {
  const stacks = (allocations?.stacks ?? []).flatMap(({ stack, samples }) => {
    const top = stack.find(isProgramFrame);
    return top ? { top, samples } : [];
  });
  const heaviest = Array.from(groupBy(stacks, ({ top }) => JSON.stringify(top)).values(), (group) => ({
    top: group[0].top,
    bytes: group.flatMap(({ samples }) => samples).reduce((sum, { bytes }) => sum + bytes, 0),
  })).sort((a, b) => b.bytes - a.bytes);
  for (const { top } of heaviest.slice(0, MAX_FUNCTIONS)) {
    for (const start of functionsAround(sources, sources.locateReadable(top))) {
      const [call] = matchesIn(sources, start, callOf(start.name));
      if (call) return { name: start.name, ...call };
    }
  }
  return undefined;
}
