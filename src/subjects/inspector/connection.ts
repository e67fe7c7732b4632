import WebSocket from 'ws';
import { InputError } from '../../portable/errors.js';
import { LeakhoundInspectorClient } from '../../runtime/transport/inspector-client.js';
import { CONNECT_TIMEOUT_MS, connectionError } from './endpoint.js';

/** A Chrome DevTools Protocol session with another process, over a WebSocket. */
export class InspectorConnection extends LeakhoundInspectorClient {
  static async open(url: URL): Promise<InspectorConnection> {
    const socket = new WebSocket(url, {
      handshakeTimeout: CONNECT_TIMEOUT_MS,
      perMessageDeflate: false,
      maxPayload: 0,
    });
    await new Promise((resolve, reject) => socket.once('open', resolve).on('error', reject)).catch((cause) => {
      if (!/Unexpected server response/.test(cause.message)) throw connectionError(url, cause);
      throw new InputError(
        'NOT_AN_INSPECTOR',
        `${url.host} has no process at ${url.pathname}. That part changes at each start: give just ${url.host}.`,
      );
    });
    return new InspectorConnection(socket, url.host);
  }

  private constructor(
    private readonly socket: WebSocket,
    host: string,
  ) {
    super((text) => socket.send(text));
    socket.on('message', (data) => {
      try {
        this.receive(String(data));
      } catch (error) {
        if (!(error instanceof SyntaxError)) throw error;
        this.close(new InputError('NOT_AN_INSPECTOR', `What answers at ${host} is not a Node inspector.`));
      }
    });
    socket.on('close', () => {
      const advice = 'The process may have been killed, or have run out of memory for a snapshot.';
      this.close(new InputError('INSPECTOR_DROPPED', `The connection to ${host} was dropped. ${advice}`));
    });
  }

  /** Closes the socket. Node then ends the session, and turns off everything that the session turned on. */
  override close(reason: Error = new Error('The inspector connection is closed.')): void {
    super.close(reason);
    this.socket.terminate();
  }
}
