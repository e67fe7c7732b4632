import { fault } from '../faults.js';

export interface Line {
  text: string;
  number: number;
}

/** A request as the file has it, with its variables still in it. */
export interface WrittenRequest {
  name?: string;
  method: string;
  url: Line;
  headers: [name: string, value: Line][];
  body: Line[];
  /** The text of its response handlers. */
  script: string;
}

export interface HttpFile {
  requests: WrittenRequest[];
  /** Every definition of each variable, in the order of the file. */
  variables: Map<string, Line[]>;
  /** How many scripts, redirects of output and `run` or `import` lines the file has. */
  skipped: number;
}

const COMMENT = /^\s*(?:#|\/\/)/;
const VARIABLE = /^\s*@([^\s=]+)\s*=(.*)$/;
const METHOD =
  /^(get|post|put|patch|delete|head|options|[A-Z][A-Z-]+|Get|Post|Put|Patch|Delete|Head|Options)\s+(?!HTTP\/)(.*)$/;
const URL_START = /^(?:[a-z]+:\/\/|\/|\{\{|\[|localhost\b|[\w-]+(?:\.[\w-]+)+(?:[:/?]|$)|[\w-]+:\d+)/i;

export function parseHttp(text: string, file: string): HttpFile {
  const parsed: HttpFile = { requests: [], variables: new Map(), skipped: 0 };
  const blocks: Line[][] = [[]];
  text.split(/\r\n|\r|\n/).forEach((line, at) => {
    if (line.startsWith('<<<<<<< ')) throw fault(`${file}:${at + 1}`, 'it has an unresolved merge conflict');
    if (/^\s*###/.test(line)) blocks.push([]);
    else blocks[blocks.length - 1].push({ text: line, number: at + 1 });
  });
  for (const block of blocks) parseBlock(block, parsed, file);
  return parsed;
}

function parseBlock(lines: Line[], parsed: HttpFile, file: string): void {
  let request: WrittenRequest | undefined;
  let name: string | undefined;
  let part: 'headers' | 'body' | 'end' = 'headers';
  for (let at = 0; at < lines.length; at++) {
    const line = lines[at];
    const text = line.text.trim();
    const place = `${file}:${line.number}`;
    if (/^[<>]\s*\{%/.test(text)) {
      for (; ; at++) {
        if (at === lines.length) throw fault(place, 'this script has no closing %}');
        if (request) request.script += `${lines[at].text}\n`;
        if (lines[at].text.includes('%}')) break;
      }
      parsed.skipped++;
      if (request) part = 'end';
    } else if (request ? /^(?:>>!?\s+\S|<>\s+\S|>\s+\S.*\.[cm]?js$)/.test(text) : /^(?:<|run|import)\s/.test(text)) {
      parsed.skipped++;
      if (request) part = 'end';
    } else if (request && part === 'body') {
      request.body.push(line);
    } else if (text === '') {
      if (request && part === 'headers') part = 'body';
    } else if (COMMENT.test(text)) {
      name = /^(?:#+|\/\/+)\s*@name(?:\s*=\s*|\s+)(\S+)/.exec(text)?.[1] ?? name;
    } else if (VARIABLE.test(text)) {
      define(line, parsed);
    } else if (!request) {
      request = parseRequestLine(line, place);
    } else if (part === 'end') {
      throw fault(place, 'this line follows the end of a request. Put a line with ### between two requests');
    } else if (request.headers.length === 0 && /^[?&/]/.test(text)) {
      request.url.text += withoutVersion(text);
    } else {
      const header = /^([\w!#$%&'*+.^`|~{}-]+)\s*:(?!\/\/)(.*)$/.exec(text);
      if (!header)
        throw fault(place, 'this line is not a header. Put an empty line before a body, and ### before a request');
      request.headers.push([header[1], { text: header[2].trim(), number: line.number }]);
    }
  }
  if (!request) return;
  trimBody(request.body, parsed, file);
  parsed.requests.push({ ...request, name });
}

function define({ text, number }: Line, { variables }: HttpFile): void {
  const [, name, value] = VARIABLE.exec(text) ?? [];
  const definitions = variables.get(name) ?? [];
  definitions.push({ text: value.trim(), number });
  variables.set(name, definitions);
}

const withoutVersion = (text: string): string => text.replace(/\sHTTP\/[\d.]+(?: \(Prior Knowledge\))?$/i, '').trim();

function parseRequestLine(line: Line, place: string): WrittenRequest {
  const text = line.text.trim();
  if (/^curl\s/i.test(text)) throw fault(place, 'a curl command is not read. Write it as a method and a URL');
  const [, method, url] = METHOD.exec(text) ?? [text, 'GET', text];
  if (!URL_START.test(url) && !/^[\w-]+\//.test(url)) {
    throw fault(place, 'this line is not a request, such as GET http://localhost:3000/users');
  }
  const target = { text: withoutVersion(url), number: line.number };
  return { method: method.toUpperCase(), url: target, headers: [], body: [], script: '' };
}

/** Empty lines, comments and variables at the end of a body belong to what follows it. */
function trimBody(body: Line[], parsed: HttpFile, file: string): void {
  const end = body.findLastIndex(({ text }) => text.trim() !== '' && !COMMENT.test(text) && !VARIABLE.test(text));
  for (const line of body.splice(end + 1)) if (VARIABLE.test(line.text)) define(line, parsed);
  body.splice(
    0,
    body.findIndex(({ text }) => text.trim() !== ''),
  );
  const first = body.find(({ text }) => text.trim() !== '' && !COMMENT.test(text));
  if (first && /^(?:GET|POST|PUT|PATCH|DELETE|HEAD) +(?:https?:|\/|\{\{)/.test(first.text)) {
    throw fault(
      `${file}:${first.number}`,
      'this request would be the body of the one above. Put a line with ### between them',
    );
  }
}
