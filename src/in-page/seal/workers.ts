// Playwright may let a new worker start before the inspector has sealed it. So it is started from a script of ours,
// which loads the seal first and then the page's script.
import { SEAL } from '../../subjects/browser/seal/seal-script.js';
import { prototypeOf, replace } from './patch.js';

const { stringify } = JSON;

const urlOf = (source: string): string => URL.createObjectURL(new Blob([source], { type: 'text/javascript' }));

/** A page may revoke an object URL as soon as it has started the worker. */
function lasting(url: string): string {
  if (!url.startsWith('blob:')) return url;
  const request = new XMLHttpRequest();
  request.open('GET', url, false);
  request.send();
  return urlOf(request.responseText);
}

/** `sealSource` seals the realm that runs it. */
export function sealNewWorkers(sealSource: string): void {
  replace(globalThis, 'Worker', (create, [given, options]) => {
    const url = new URL(String(given), globalThis.document?.baseURI ?? location.href).href;
    const scripts = [urlOf(`${sealSource};${SEAL}.rebase(${stringify(url)});`), lasting(url)];
    const isModule = Object(options).type === 'module';
    const lines = scripts.map((script) =>
      isModule ? `import ${stringify(script)};` : `importScripts(${stringify(script)});`,
    );
    return create(urlOf(lines.join('\n')), options);
  });
}

/** Has a worker that was started from our script resolve addresses against its own. */
export function rebase(url: string): void {
  if (!url.startsWith('http')) return;
  const resolve = (given: unknown): unknown => (typeof given === 'string' ? new URL(given, url).href : given);
  Reflect.defineProperty(globalThis, 'location', { value: new URL(url) });
  replace(globalThis, 'importScripts', (load, urls) => load(...urls.map(resolve)));
  for (const name of ['fetch', 'Request', 'EventSource'])
    replace(globalThis, name, (call, [input, ...rest]) => call(resolve(input), ...rest));
  replace(prototypeOf('XMLHttpRequest'), 'open', (open, [method, input, ...rest]) =>
    open(method, resolve(input), ...rest),
  );
}
