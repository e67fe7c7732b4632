import type { ScriptInfo } from '../../runtime/scripts.js';
import { WEB_ADDRESS } from '../../sources/source-map.js';
import type { PageSession } from './page-session.js';

const MAP_TIMEOUT_MS = 5000;

interface Parsed extends Omit<ScriptInfo, 'text'> {
  scriptId: string;
}

/** The page's scripts, each with its text and with its source map in a `data:` URL, as none of them is in a file. */
export async function pageScripts(session: PageSession): Promise<ScriptInfo[]> {
  const parsed = new Map<string, Parsed>();
  const stop = session.on('Debugger.scriptParsed', (params) => {
    const script = params as Parsed;
    if (WEB_ADDRESS.test(script.url) || script.sourceMapURL) parsed.set(script.url, script);
  });
  try {
    await Promise.all([session.post('Debugger.enable'), session.post('Debugger.setSkipAllPauses', { skip: true })]);
    return await Promise.all(Array.from(parsed.values(), (script) => describe(session, script)));
  } finally {
    stop();
    await session.post('Debugger.disable');
  }
}

async function describe(session: PageSession, script: Parsed): Promise<ScriptInfo> {
  const { url, scriptId, startLine = 0, startColumn = 0 } = script;
  const [{ scriptSource }, sourceMapURL] = await Promise.all([
    session
      .post<{ scriptSource: string }>('Debugger.getScriptSource', { scriptId })
      .catch(() => ({ scriptSource: '' })),
    inlineMap(session, script).catch(() => ''),
  ]);
  // With no map, places are in the document that the script is written into.
  if (!sourceMapURL)
    return { url, sourceMapURL, text: '\n'.repeat(startLine) + ' '.repeat(startColumn) + scriptSource };
  return { url, sourceMapURL, startLine, startColumn, text: scriptSource };
}

/** A map is asked for with the page's cookies, and only where its script came from. */
async function inlineMap({ page }: PageSession, { url, sourceMapURL }: Parsed): Promise<string> {
  if (!sourceMapURL || sourceMapURL.startsWith('data:')) return sourceMapURL;
  const address = new URL(sourceMapURL, url);
  if (address.origin !== new URL(url).origin) return '';
  const response = await page.request.get(address.href, { timeout: MAP_TIMEOUT_MS, maxRedirects: 0 });
  const body = await response.body();
  await response.dispose();
  // A single-page app's server answers any address with the app.
  if (!response.ok() || /^\s*</.test(body.toString('utf8', 0, 100))) return '';
  return `data:application/json;base64,${body.toString('base64')}`;
}
