// Parses RESP, the protocol of Redis and similar servers. Clients send many commands at once and match the replies by
// their order, so each command must get exactly one reply.

/** Splits a Latin-1 text into the complete values at its start and the remainder. */
export function splitValues(text: string): { values: string[]; rest: string } {
  const values: string[] = [];
  let start = 0;
  for (let end = endOfValue(text, start); end !== undefined; end = endOfValue(text, start)) {
    values.push(text.slice(start, end));
    start = end;
  }
  return { values, rest: text.slice(start) };
}

function endOfValue(text: string, start: number): number | undefined {
  let at = start;
  for (let missing = 1; missing > 0; missing--) {
    const lineEnd = text.indexOf('\r\n', at);
    if (lineEnd < 0) return undefined;
    const [type, length] = [text[at], Number(text.slice(at + 1, lineEnd))];
    at = lineEnd + 2;
    if ('$=!'.includes(type) && length >= 0) at += length + 2;
    else if ('*~>%'.includes(type) && length > 0) missing += type === '%' ? 2 * length : length;
  }
  return at <= text.length ? at : undefined;
}

export const startsCommand = (text: string): boolean => /^\*\d+\r\n\$\d+\r\n[a-z]/i.test(text);

/** What decides the form of a command's reply: its name, and for a script also which one it is. */
export function kindOfCommand(command: string): string {
  const [, , name = '', , script] = command.split('\r\n', 5);
  return /^(eval|fcall)/i.test(name) ? `${name} ${script}` : name.toUpperCase();
}

/** What a server with no data would most likely answer to a kind of command. */
export function emptyReplyTo(kind: string): string {
  if (/SCAN$/.test(kind)) return '*2\r\n$1\r\n0\r\n*0\r\n';
  if (/^(eval|fcall)|RANGE|KEYS$|^(EXEC|HGETALL|HVALS|SMEMBERS)$/i.test(kind)) return '*0\r\n';
  if (/^H?GET$|POP/.test(kind)) return '$-1\r\n';
  return /DEL$|REM|CARD$|LEN$|EXISTS$/.test(kind) ? ':0\r\n' : '+OK\r\n';
}
