import { inspect } from 'node:util';
import { maskAddresses } from '../../input/secrets.js';
import { isOwnFile } from '../../runtime/own-files.js';

const MAX_LINES = 30;

/** What a scenario threw, with its causes, and without the frames of Node, leakhound and the loader. */
export function describeThrown(thrown: unknown): string {
  if (typeof thrown === 'string') return maskAddresses(thrown);
  const lines = maskAddresses(inspect(thrown, { depth: 1, maxStringLength: 200, maxArrayLength: 10 })).split('\n');
  const kept: string[] = [];
  for (const line of lines) {
    const file = /^\s+at (?:.*\(|async )?(.+?)(?::\d+:\d+)?\)?( \{)?$/.exec(line);
    if (!file || !(/^node:|^<anonymous>$|node_modules[\\/](tsx|esbuild)[\\/]/.test(file[1]) || isOwnFile(file[1])))
      kept.push(line);
    else if (file[2]) kept[kept.length - 1] += file[2];
  }
  return [...kept.slice(0, MAX_LINES), ...(kept.length > MAX_LINES ? ['…'] : [])].join('\n');
}
