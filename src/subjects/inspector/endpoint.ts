import http from 'node:http';
import { withoutSecrets } from '../../input/secrets.js';
import { errorCode, errorMessage, InputError, unlessThrown } from '../../portable/errors.js';

const DEFAULT_PORT = '9229';

/** Node's inspector answers from its own thread, so even a busy process accepts a connection at once. */
export const CONNECT_TIMEOUT_MS = 10_000;

/** Node's list of targets is under 1 kB. */
const MAX_LIST_LENGTH = 100_000;

/** Reads `host:port`, a port, a host, or an `http:` or `ws:` URL. */
export function parseEndpoint(text: string): URL {
  const bare = /^:?\d+$/.test(text) ? `127.0.0.1:${text.replace(':', '')}` : text;
  const hasScheme = bare.includes('://');
  const address = hasScheme ? bare : `http://${bare}${/:\d+$/.test(bare) ? '' : `:${DEFAULT_PORT}`}`;
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url || !['http:', 'ws:', 'wss:'].includes(url.protocol)) {
    throw new InputError(
      'BAD_ENDPOINT',
      `"${withoutSecrets(text)}" is not an inspector's address. Give host:port, as in localhost:9229, or the ws:// URL that Node printed.`,
    );
  }
  return url;
}

export function connectionError(url: URL, cause: unknown): InputError {
  if (cause instanceof InputError) return cause;
  const code = errorCode(cause);
  const message =
    code === 'ECONNREFUSED'
      ? `The connection to ${url.host} was refused. Start the process with --inspect, or send it SIGUSR1, and check the port.`
      : code === 'ENOTFOUND' || code === 'EAI_AGAIN'
        ? `Cannot find the host ${url.hostname}.`
        : `Cannot reach an inspector at ${url.host}: ${errorMessage(cause) || code}.`;
  return new InputError('INSPECTOR_UNREACHABLE', message, { cause });
}

function getTargetList(url: URL): Promise<{ status?: number; body: string }> {
  return new Promise((resolve, reject) => {
    const request = http.get(new URL('/json/list', url), { agent: false }, (response) => {
      let body = '';
      const done = () => {
        resolve({ status: response.statusCode, body });
        request.destroy();
      };
      response.setEncoding('utf8').on('error', reject).on('end', done);
      response.on('data', (text) => {
        body += text;
        if (body.length > MAX_LIST_LENGTH) done();
      });
    });
    const timer = setTimeout(() => request.destroy(new Error('it does not answer')), CONNECT_TIMEOUT_MS);
    request.on('error', reject).on('close', () => clearTimeout(timer));
  });
}

function socketPathIn(body: string): string | undefined {
  return unlessThrown(() => {
    const targets = JSON.parse(body) as { type?: string; webSocketDebuggerUrl: string }[];
    return new URL((targets.find(({ type }) => type === 'node') ?? targets[0]).webSocketDebuggerUrl).pathname;
  });
}

/** Finds the WebSocket URL of a process. The URL keeps the endpoint's host, because that may be a tunnel. */
export async function findSocketUrl(endpoint: URL): Promise<URL> {
  if (endpoint.protocol !== 'http:' && endpoint.pathname !== '/') return endpoint;
  const { status, body } = await getTargetList(new URL(`http://${endpoint.host}`)).catch((cause) => {
    throw connectionError(endpoint, cause);
  });
  const path = socketPathIn(body);
  if (path !== undefined) return new URL(`ws://${endpoint.host}${path}`);
  const advice =
    status === 400
      ? 'Node accepts only an IP address or localhost as its name. Use one of those.'
      : "Give the port of --inspect (9229 unless set), not the application's.";
  throw new InputError('NOT_AN_INSPECTOR', `What answers at ${endpoint.host} is not a Node inspector. ${advice}`);
}
