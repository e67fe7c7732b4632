// Causes that the heap cannot show, and that the source around the adding line does.

import type { SourceLocation } from '../../portable/frame.js';
import type { Leak } from '../../result/result.js';
import { untilClosed } from '../../sources/brackets.js';
import { MINIFIED_LINE, type Sources } from '../../sources/sources.js';
import { functionsAround } from '../sites/recursion-site.js';
import { hintForOwner } from './hints.js';
import { UNENDED_ITERATOR } from './rules/async-iterator.js';

/** The call or assignment that adds, and the file that it is in. */
interface Addition {
  file: string;
  text: string;
  line: number;
  /** The last name of what is added to: `bus` in `this.bus.on(…)`. It is empty for `setInterval(…)`. */
  receiver: string;
  /** The source of the call's first argument. */
  firstArgument?: string;
}

const MAX_LINES_LISTED = 3;
/** The handlers of one response are registered within this many lines of each other. */
const NEAR_LINES = 4;
const NEW_FUNCTION = String.raw`[\w$.#]+\.bind\(|(?:async\s*)?(?:\([^()]*\)|[\w$]+)\s*=>|(?:async\s+)?function\b`;
const RETURN_METHOD = /\breturn(?::\s*(?:async\s*)?(?:function\s*)?)?\([^()]*\)[^{;]{0,60}\{/g;

const escaped = (text: string): string => text.replace(/[^\w\s]/g, '\\$&');
const lineAt = (text: string, index: number): number => text.slice(0, index).split('\n').length;

/** V8 gives a method call the position of the method's name, and an assignment to a key that of its operator. */
function additionAt(sources: Sources, { file, line, column }: SourceLocation): Addition | undefined {
  const text = sources.text(file);
  const source = text?.split('\n', line)[line - 1];
  if (!text || !source || source.length > MINIFIED_LINE) return undefined;
  const before = source.slice(0, column - 1);
  const receiver = /([\w$#]+)(?:[?!]?\.|\[.*\]\s*)$/.exec(before)?.[1] ?? '';
  const firstArgument = /^[\w$]+\(\s*([^,()]+),/.exec(source.slice(column - 1))?.[1].trim();
  return { file, text, line, receiver, firstArgument };
}

/** Matches code that takes entries out of what the addition adds to. */
function removalOf({ receiver }: Addition, flags = ''): RegExp {
  const name = String.raw`(?<![\w$])${escaped(receiver)}`;
  const removal = String.raw`${name}[?!]?\.(?:off|remove\w*|delete|splice|shift|pop|clear)\(|delete [\w$.]*${name}\[`;
  return new RegExp(receiver ? removal : String.raw`\bclear(?:Interval|Timeout)\(`, flags);
}

function offWithNewFunction({ file, text, firstArgument }: Addition): string | undefined {
  if (!firstArgument) return undefined;
  const call = String.raw`\.(off|removeListener|removeEventListener)\(\s*${escaped(firstArgument)}\s*,\s*(${NEW_FUNCTION})`;
  const found = new RegExp(call).exec(text);
  if (!found) return undefined;
  const why = found[2].endsWith('.bind(') ? 'bind() makes a new function each time' : 'it is given a new function';
  return `The ${found[1]}() at ${file}:${lineAt(text, found.index)} removes nothing, because ${why}. Keep the function that you add, and pass that same one.`;
}

/** The source of each handler of an event. A handler that is given by its name is looked up. */
function handlersOf(text: string, event: string): { index: number; source: string }[] {
  const registration = new RegExp(
    String.raw`\.(?:on|once|addListener)\(([^,\n]{0,80}['"\`]${event}['"\`][^,\n]{0,80}),\s*`,
    'g',
  );
  return [...text.matchAll(registration)].map(({ index, 0: match }) => {
    const argument = untilClosed(text, index + match.length);
    const name = /^(?:this\.)?([\w$#]+)\s*$/.exec(argument)?.[1];
    const definition = name && new RegExp(String.raw`function ${escaped(name)}\(|${escaped(name)}\s*=[^=]`).exec(text);
    return { index, source: definition ? untilClosed(text, definition.index, true) : argument };
  });
}

function cleanUpOnFinish(addition: Addition): string | undefined {
  const { file, text } = addition;
  const cleaning = (event: string): number[] =>
    handlersOf(text, event).flatMap(({ index, source }) => (removalOf(addition).test(source) ? index : []));
  const distanceOf = (index: number): number => Math.abs(lineAt(text, index) - addition.line);
  const onFinish = cleaning('finish').sort((a, b) => distanceOf(a) - distanceOf(b));
  // A clean-up on 'close' that is further away belongs to another route.
  const isNear = (index: number): boolean =>
    !onFinish.includes(index) && distanceOf(index) <= distanceOf(onFinish[0]) + NEAR_LINES;
  if (onFinish.length === 0 || cleaning('close').some(isNear)) return undefined;
  return `The clean-up at ${file}:${lineAt(text, onFinish[0])} waits for 'finish', which a response does not emit when the client leaves early. Run it on 'close', which is always emitted.`;
}

/** The entries of requests that end well do go, so the code has a removal that the others skip. */
function skippedRemoval(addition: Addition, { trigger }: Leak): string | undefined {
  const { file, text, line, receiver } = addition;
  const lines = [...text.matchAll(removalOf(addition, 'g'))].map(({ index }) => lineAt(text, index));
  const removal = lines.find((each) => each >= line);
  if (!trigger?.when || !receiver || removal === undefined) return undefined;
  const which = trigger.when === 'failed' ? 'fails' : 'its client has left';
  return `The removal at ${file}:${removal} is not reached in a request that ${which}. Remove the entry however the request ends, as in a \`finally\` block.`;
}

/** Whether the removal is in the `return` method of an async iterator, or in an async generator's `finally`. */
function isRemovedOnReturn(addition: Addition): boolean {
  const { text } = addition;
  const starts = [
    /asyncIterator/.test(text) ? [...text.matchAll(RETURN_METHOD)] : [],
    /async\s*(?:function\s*)?\*/.test(text) ? [...text.matchAll(/\bfinally\s*\{/g)] : [],
  ].flat();
  const removals = text.match(removalOf(addition, 'g'))?.length;
  const inReturn = starts.filter(({ index, 0: start }) =>
    removalOf(addition).test(untilClosed(text, index + start.length)),
  );
  return inReturn.length > 0 && inReturn.length === removals;
}

/** Says who has to change when a package adds to a container of its own, or adds a listener of its own. */
function inLibrary({ holders: [holder], libraryLine }: Leak, addition: Addition, sources: Sources): string | undefined {
  const name = libraryLine?.package.name;
  const marked = holder?.steps.findIndex(({ remove }) => remove) ?? -1;
  if (!name || marked < 0) return undefined;
  const listener = holder.steps.slice(marked, marked + 2).find(({ text }) => /^(bound )?listener\b/.test(text));
  if (listener) {
    const isOwn = sources.packageOf(listener.location?.file ?? '')?.name === name;
    return isOwn ? `The listener is a function of ${name}, so only that package's code can remove it.` : undefined;
  }
  const container = holder.steps[marked - 1]?.text.replace(/^\./, '');
  if (holder.package?.name !== name || !addition.receiver || container !== addition.receiver) return undefined;
  const lines = [...addition.text.matchAll(removalOf(addition, 'g'))].map(({ index }) => lineAt(addition.text, index));
  if (lines.length === 0)
    return `Nothing in that file removes from ${container}, so either ${name} has to change, or your call has to stop giving it new entries.`;
  const places = lines.map((line) => {
    const [around] = functionsAround(sources, { name: '', file: addition.file, line, column: 1 });
    return around ? `${around.name}() (line ${line})` : `line ${line}`;
  });
  const listed =
    places.slice(0, MAX_LINES_LISTED).join(', ') + (places.length > MAX_LINES_LISTED ? ' and elsewhere' : '');
  return `That file removes from ${container} in ${listed}, which these entries do not reach. If your code can lead there, that is the fix. Otherwise ${name} has to change.`;
}

/** Puts a cause that the source shows in place of the first line of the hint, and says whose code has to change. */
export function withCausesInSource(leak: Leak, sources: Sources): Leak {
  const [usersLine] = (leak.kind === 'resource' ? leak.createdAt : leak.addedAt) ?? [];
  const [inPackage, inProject] = [leak.libraryLine, usersLine].map((line) => line && additionAt(sources, line));
  const isTimer = /^(interval|timeout)$/.test(leak.resourceType ?? '');
  const [cause] = [inPackage, inProject].flatMap((addition) =>
    addition && (addition.receiver || isTimer)
      ? (offWithNewFunction(addition) ?? cleanUpOnFinish(addition) ?? skippedRemoval(addition, leak) ?? [])
      : [],
  );
  const isIterator =
    !cause && [inPackage, inProject].some((addition) => addition?.receiver && isRemovedOnReturn(addition));
  if (isIterator && leak.holders.every(({ steps }) => steps.some(({ text }) => /^(bound )?listener\b/.test(text))))
    return {
      ...leak,
      hint: UNENDED_ITERATOR.hint,
      holders: leak.holders.map((holder) => ({ ...holder, remedy: UNENDED_ITERATOR.remedy })),
    };
  // A close() that is never called is the user's to call.
  const remark = inPackage && !hintForOwner(leak.holders) ? inLibrary(leak, inPackage, sources) : undefined;
  const [first, ...rest] = leak.hint?.split('\n') ?? [];
  const lines = [cause ?? first, remark, ...rest].filter(Boolean);
  return lines.length > 0 ? { ...leak, hint: lines.join('\n') } : leak;
}
