import { LeakhoundInspectorClient } from '../../../runtime/transport/inspector-client.js';

/** A session of the DevTools protocol with a tab, a frame or a worker. */
export interface Session {
  send<Reply = unknown>(method: string, params?: object): Promise<Reply>;
  on<Params>(event: string, listener: (params: Params) => void): unknown;
}

/** Playwright opens no session with a worker, so its messages travel inside those of its parent's session. */
export class NestedSession implements Session {
  readonly client: LeakhoundInspectorClient;

  constructor(parent: Session, sessionId: string) {
    this.client = new LeakhoundInspectorClient((message) =>
      parent.send('Target.sendMessageToTarget', { sessionId, message }),
    );
  }

  send<Reply>(method: string, params?: object): Promise<Reply> {
    return this.client.post(method, params);
  }

  on<Params>(event: string, listener: (params: Params) => void): void {
    this.client.on(event, (params) => listener(params as Params));
  }
}
