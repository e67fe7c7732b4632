import { BroadcastChannel, threadId } from 'node:worker_threads';

/** Threads get no signals, so a supervisor asks who listens, and tells those to stop, over a channel. */
type Message = 'ask' | 'listening' | 'stop';

function openChannel(id: number, receive: (kind: Message) => void) {
  const channel = new BroadcastChannel(`leakhound.shutdown.${id}`);
  channel.onmessage = (event) => receive((event as { data: Message }).data);
  channel.unref();
  return { send: (kind: Message) => channel.postMessage(kind), close: () => channel.close() };
}

/** In a worker thread: calls `stop` when its supervisor says so. Returns the way to stop listening. */
export function listenForStop(stop: () => void): () => void {
  const channel = openChannel(threadId, (kind) => {
    if (kind === 'ask') channel.send('listening');
    else if (kind === 'stop') stop();
  });
  channel.send('listening');
  return channel.close;
}

/** In the supervisor. `stop` returns false when the thread does not listen. */
export function reachThread(id: number): { stop(): boolean; close(): void } {
  let listening = false;
  const channel = openChannel(id, (kind) => {
    listening ||= kind === 'listening';
  });
  channel.send('ask');
  return {
    stop() {
      if (listening) channel.send('stop');
      return listening;
    },
    close: channel.close,
  };
}
