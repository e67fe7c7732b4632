import { BroadcastChannel, threadId } from 'node:worker_threads';

/** Threads get no signals, so a supervisor uses a channel to ask whether a thread listens and to stop it. */
type Message = 'ask' | 'listening' | 'stop';

function openChannel(id: number, receive: (kind: Message) => void) {
  const channel = new BroadcastChannel(`leakhound.shutdown.${id}`);
  channel.onmessage = (event) => receive((event as { data: Message }).data);
  channel.unref();
  return { send: (kind: Message) => channel.postMessage(kind), close: () => channel.close() };
}

/** Runs in a worker thread. Calls `stop` when the supervisor asks, and returns a function that stops listening. */
export function listenForStop(stop: () => void): () => void {
  const channel = openChannel(threadId, (kind) => {
    if (kind === 'ask') channel.send('listening');
    else if (kind === 'stop') stop();
  });
  channel.send('listening');
  return channel.close;
}

/** Runs in the supervisor. The returned `stop` gives false when the thread does not listen. */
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
