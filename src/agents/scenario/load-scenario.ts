import fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import { encodingOf } from '../../input/read-text.js';
import { suggest } from '../../input/suggest.js';
import { InputError } from '../../portable/errors.js';
import type { Scenario } from '../../subjects/scenario/define-scenario.js';

const TYPESCRIPT = /\.[cm]?tsx?$/;
const IMPORTS_TYPESCRIPT = /\.[cm]?tsx?['"`]/;
const HOOKS = ['setup', 'run', 'teardown'] as const;

/** Registers the TypeScript loader only if the scenario needs it, because the loader adds a thread and 0.2 s. */
export async function prepareLoader(file: string): Promise<void> {
  const bytes = fs.readFileSync(file);
  if (encodingOf(bytes) !== 'utf-8') {
    throw new InputError('BAD_ENCODING', 'The file is saved as UTF-16, which Node cannot load. Save it as UTF-8.');
  }
  if (TYPESCRIPT.test(file) || IMPORTS_TYPESCRIPT.test(bytes.toString()))
    await (await import('../../loaders/typescript/register.js')).registerTypeScript(file);
}

export async function loadScenario(file: string): Promise<Scenario<unknown>> {
  let exported: unknown = await import(pathToFileURL(file).href);
  // CommonJS compiled from an ES module has its default export one level further down.
  while (isObject(exported) && !('run' in exported) && 'default' in exported) exported = exported.default;
  if (typeof exported === 'function') return { run: exported as Scenario<unknown>['run'] };
  const hooks = isObject(exported) ? exported : {};
  if (hooks.run === undefined && typeof hooks.url === 'function' && typeof hooks.action === 'function')
    return (await import('../../subjects/browser/scenarios/memlab-scenario.js')).fromMemlab(
      hooks as never,
    ) as Scenario<unknown>;
  if (hooks.run === undefined) {
    const found = Object.keys(hooks).filter((key) => key !== 'module.exports');
    const has = found.length > 0 ? ` It has ${found.join(', ')}.` : '';
    throw new InputError(
      'BAD_SCENARIO',
      `The file's default export must be a function, or an object with a run function.${has}`,
    );
  }
  for (const hook of HOOKS) {
    if (hooks[hook] === undefined || typeof hooks[hook] === 'function') continue;
    throw new InputError('BAD_SCENARIO', `The scenario's ${hook} must be a function, not ${typeof hooks[hook]}.`);
  }
  for (const [key, value] of Object.entries(hooks)) {
    const meant = HOOKS.find((hook) => hook !== key && hook === key.toLowerCase() && hooks[hook] === undefined);
    if (meant && typeof value === 'function') {
      throw new InputError('BAD_SCENARIO', `The scenario's ${key} would never be called.${suggest(key, [meant])}`);
    }
  }
  return hooks as unknown as Scenario<unknown>;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}
