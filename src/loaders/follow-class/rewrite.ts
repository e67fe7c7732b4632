import { pathToFileURL } from 'node:url';
import { decodedMappings, encodedMappings, type SourceMapSegment, TraceMap } from '@jridgewell/trace-mapping';
import { type Function as FunctionNode, type Program, parse, type Token } from 'acorn';
import { readMap } from '../../sources/source-map.js';
import { type Found, findClasses, returnsOf } from './find.js';

/** The global through which rewritten constructors report. */
export const HOOK = '__leakhound';

type Insertion = [offset: number, text: string];

function parseScript(source: string): { program: Program; tokens: Token[] } | undefined {
  for (const sourceType of ['module', 'script'] as const) {
    const tokens: Token[] = [];
    try {
      const allowReturnOutsideFunction = sourceType === 'script';
      return {
        program: parse(source, { ecmaVersion: 'latest', sourceType, allowReturnOutsideFunction, onToken: tokens }),
        tokens,
      };
    } catch {
      // Sloppy CommonJS fails as a module. Source that fails both ways is not compiled yet, or Node will report it.
    }
  }
  return undefined;
}

/**
 * Calls the hook as a constructor begins and wherever it ends. A `try` or a closure would be shorter, but would
 * change which variables V8 keeps and what a snapshot calls them.
 */
function constructorCalls(fn: FunctionNode, { name, ...found }: Found): Insertion[] {
  if (fn.body.type !== 'BlockStatement') return [];
  const derived = 'superClass' in found.node && found.node.superClass;
  const binding = 'binding' in found ? found.binding : undefined;
  // `Base.call(this)` has no new.target.
  const target = binding ? `new.target??(this instanceof ${binding}?${binding}:void 0)` : 'new.target';
  const end = `${HOOK}.end(${JSON.stringify(name)},${target},`;
  const lastDirective = fn.body.body.findLast((statement) => 'directive' in statement);
  return [
    [lastDirective?.end ?? fn.body.start + 1, `;${HOOK}.begin(${target});`],
    ...returnsOf(fn).flatMap(({ start, argument }): Insertion[] => {
      if (!argument) return [[start + 'return'.length, ` ${end}this)`]];
      // A subclass that returns another object may not have called super(), and then has no `this`.
      return [
        [argument.start, ` ${end}${derived ? 'void 0' : 'this'},(`],
        [argument.end, '))'],
      ];
    }),
    [fn.body.end - 1, `;${end}this);`],
  ];
}

function insertionsFor(found: Found): Insertion[] {
  if ('binding' in found) return constructorCalls(found.node, found);
  const { body, superClass } = found.node;
  const name = JSON.stringify(found.name);
  const define: Insertion = [body.start + 1, `static{${HOOK}.define(${name},this)}`];
  const own = body.body.find((member) => member.type === 'MethodDefinition' && member.kind === 'constructor');
  if (own?.type === 'MethodDefinition') return [define, ...constructorCalls(own.value, found)];
  const calls = `${HOOK}.begin(new.target);${superClass ? 'super(...args);' : ''}${HOOK}.end(${name},new.target,this)`;
  return [define, [body.start + 1, `constructor(...args){${calls}}`]];
}

/** Returns the script's source map, or an identity map if it has none, with columns shifted by the insertions. */
function shiftedMap(source: string, file: string, tokens: Token[], insertions: Insertion[]): object {
  const lineStarts = [
    0,
    ...Array.from(source.matchAll(/\r\n|[\n\r\u2028\u2029]/g), (match) => match.index + match[0].length),
  ];
  const known = readMap(file, undefined, source);
  let lines = known && decodedMappings(known);
  if (!lines) {
    const own = lineStarts.map((): SourceMapSegment[] => []);
    let line = 0;
    for (const { start } of tokens) {
      while (lineStarts[line + 1] <= start) line++;
      own[line].push([start - lineStarts[line], 0, line, start - lineStarts[line]]);
    }
    lines = own;
  }
  const mappings = lines.map((segments, line) => {
    const start = lineStarts[line];
    const here = insertions.filter(([offset]) => offset >= start && !(offset >= lineStarts[line + 1]));
    const shift = (column: number) =>
      here.reduce((sum, [offset, text]) => (offset <= start + column ? sum + text.length : sum), 0);
    return segments.map(([column, ...rest]) => [column + shift(column), ...rest] as SourceMapSegment);
  });
  const map = {
    version: 3 as const,
    names: known?.names ?? [],
    sources: known?.resolvedSources ?? [pathToFileURL(file).href],
    sourcesContent: known?.sourcesContent,
  };
  return { ...map, mappings: encodedMappings(new TraceMap({ ...map, mappings })) };
}

/** Rewrites the constructors of the named classes to report to the hook. Line numbers stay the same. */
export function rewrite(source: string, file: string, names: readonly string[]): string {
  if (!names.some((name) => source.includes(name)) || source.includes(`${HOOK}.`)) return source;
  const parsed = parseScript(source);
  const classes = parsed ? findClasses(parsed.program, source, names) : [];
  if (!parsed || classes.length === 0) return source;
  const insertions = classes.flatMap(insertionsFor).sort(([a], [b]) => a - b);
  const pieces = insertions.map(([offset, text], at) => source.slice(insertions[at - 1]?.[0] ?? 0, offset) + text);
  const map = Buffer.from(JSON.stringify(shiftedMap(source, file, parsed.tokens, insertions))).toString('base64');
  return [
    pieces.join('') + source.slice(insertions[insertions.length - 1][0]),
    ...classes.map(({ name }) => `;${HOOK}.define(${JSON.stringify(name)});`),
    // The text is split so that tools do not take this line for the source map of this file.
    `//# sourceMappingURL${'='}data:application/json;base64,${map}`,
  ].join('\n');
}
