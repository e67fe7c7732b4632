// One HTTP request and its response, sent by a client that may be kind or may leave early.
import { randomBytes } from 'node:crypto';
import http from 'node:http';
import https from 'node:https';
import { formatDuration } from '../portable/quantities.js';

export interface Outgoing {
  /** The server and the path. */
  target: https.RequestOptions;
  method: string;
  headers: Record<string, string>;
  /** For a WebSocket, the first message. */
  body?: string;
  isWebSocket?: boolean;
  /** When the client hangs up: once it has sent the request, or at the first part of the response. */
  leaves?: 'before' | 'during';
  /** Keep the start of the response's body. */
  readsBody?: boolean;
}

export interface Answer {
  /** Undefined if the client left before the response began. */
  status?: number;
  headers?: http.IncomingHttpHeaders;
  body?: string;
}

export interface Connection {
  agent: http.Agent | false;
  timeoutMs: number;
  signal?: AbortSignal;
  onRequest(request: http.ClientRequest): void;
}

/** No complete response came in time. `status` is set if the response had begun. */
export class TimedOut extends Error {
  constructor(
    timeoutMs: number,
    readonly status: number | undefined,
  ) {
    super(`no complete response in ${formatDuration(timeoutMs)}. If it is just slow, raise --timeout`);
  }
}

/** A stream that sends nothing at first is dropped after this long. */
const FIRST_MESSAGE_MS = 5;
const MAX_BODY_LENGTH = 256_000;

const handshake = (): Record<string, string> => ({
  connection: 'Upgrade',
  upgrade: 'websocket',
  'sec-websocket-version': '13',
  'sec-websocket-key': randomBytes(16).toString('base64'),
});

/** A client must mask what it sends (RFC 6455), and a mask of zeros leaves the text as it is. */
function textFrame(text: string): Buffer {
  const payload = Buffer.from(text).subarray(0, 0xffff);
  const { length } = payload;
  const size = length < 126 ? [0x80 | length] : [0x80 | 126, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([0x81, ...size, 0, 0, 0, 0]), payload]);
}

/** Resolves when the response is complete or the client has left. A redirect is not followed. */
export function exchange(outgoing: Outgoing, { agent, timeoutMs, signal, onRequest }: Connection): Promise<Answer> {
  const { target, method, body, leaves, isWebSocket } = outgoing;
  const headers = { ...outgoing.headers, ...(isWebSocket && handshake()) };
  return new Promise((resolve, reject) => {
    const client = target.protocol === 'https:' ? https : http;
    const request = client.request({ ...target, method, headers, agent, signal });
    const answer: Answer = {};
    const dropAfterFirst = (stream: NodeJS.ReadableStream & { destroy(): unknown }): void => {
      const drop = (): void => {
        clearTimeout(waiting);
        resolve(answer);
        stream.destroy();
      };
      const waiting = setTimeout(drop, FIRST_MESSAGE_MS);
      stream.on('error', drop).once('data', drop);
    };
    request.on('response', (response) => {
      Object.assign(answer, { status: response.statusCode, headers: response.headers });
      response.on('end', () => resolve(answer));
      if (leaves || /^text\/event-stream/i.test(response.headers['content-type'] ?? ''))
        return dropAfterFirst(response);
      response.on('error', reject).resume();
      if (!outgoing.readsBody) return;
      response.setEncoding('utf8').on('data', (text: string) => {
        if ((answer.body ?? '').length < MAX_BODY_LENGTH) answer.body = (answer.body ?? '') + text;
      });
    });
    request.on('upgrade', (response, socket) => {
      answer.status = response.statusCode;
      if (body) socket.write(textFrame(body));
      dropAfterFirst(socket);
    });
    const timer = setTimeout(() => {
      reject(new TimedOut(timeoutMs, answer.status));
      request.destroy();
    }, timeoutMs);
    request.on('error', reject).on('close', () => clearTimeout(timer));
    if (leaves === 'before')
      request.on('finish', () => {
        resolve(answer);
        request.destroy();
      });
    onRequest(request);
    request.end(isWebSocket ? undefined : body);
  });
}
