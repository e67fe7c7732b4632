// Turns messages into length-prefixed frames for a pipe or a socket, and back.
import v8 from 'node:v8';

// JSON is avoided, because a scenario can change its output by putting `toJSON` on a prototype.
const { serialize, deserialize } = v8;

/** Avoids `Buffer.concat`, which draws on the program's buffer pool and so could change its memory by a slab. */
function join(parts: Uint8Array[]): Buffer {
  const whole = Buffer.allocUnsafeSlow(parts.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

export function encode(message: object): Buffer {
  const body = serialize(message);
  const length = Buffer.alloc(4);
  length.writeUInt32LE(body.length);
  return join([length, body]);
}

export function decoder<Message>(onMessage: (message: Message) => void): (chunk: Uint8Array) => void {
  let pending: Buffer = Buffer.alloc(0);
  let chunks: Uint8Array[] = [];
  let missing = 0;
  return (chunk) => {
    chunks.push(chunk);
    // A page's scripts come in one message of tens of megabytes, which must not be copied for each chunk.
    missing -= chunk.length;
    if (missing > 0) return;
    [pending, chunks] = [join([pending, ...chunks]), []];
    while (pending.length >= 4 && pending.length >= 4 + pending.readUInt32LE()) {
      const end = 4 + pending.readUInt32LE();
      const body = pending.subarray(4, end);
      pending = pending.subarray(end);
      onMessage(deserialize(body) as Message);
    }
    missing = pending.length >= 4 ? 4 + pending.readUInt32LE() - pending.length : 0;
  };
}
