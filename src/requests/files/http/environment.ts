import fs from 'node:fs';
import path from 'node:path';
import { isRecord } from '../../../input/read-text.js';
import { type Fields, fieldsOf, parseSecretJson, readLimited } from '../documents.js';
import { fault } from '../faults.js';
import { MAX_TEXT_BYTES } from '../limits.js';

/** The private file is second, because its values win. */
const FILES = ['http-client.env.json', 'http-client.private.env.json'];
const PREFERRED = ['dev', 'development', 'local'];

export interface Environment {
  values: Map<string, string>;
  note?: string;
}

export function readEnvironment(folder: string): Environment {
  const found = FILES.filter((name) => fs.existsSync(path.join(folder, name)));
  const documents = found.map((name): Fields => {
    const file = path.join(folder, name);
    const document = parseSecretJson(readLimited(file, 'the environments in', MAX_TEXT_BYTES), file);
    if (!isRecord(document)) throw fault(file, 'it must be an object with one object for each environment');
    return document;
  });
  const everyName = documents.flatMap((document) => Object.keys(document).filter((key) => isRecord(document[key])));
  const names = [...new Set(everyName)].filter((name) => name !== '$shared');
  const preferred = PREFERRED.flatMap((wanted) => names.filter((name) => name.toLowerCase() === wanted));
  const chosen = names.length === 1 ? names[0] : preferred.at(0);
  const values = new Map<string, string>();
  const add = (name: string, value: unknown): void => {
    if (isRecord(value)) for (const [key, inner] of Object.entries(value)) add(name ? `${name}.${key}` : key, inner);
    else if (value !== undefined) values.set(name, typeof value === 'string' ? value : JSON.stringify(value));
  };
  for (const name of chosen ? ['$shared', chosen] : ['$shared']) {
    for (const document of documents) add('', fieldsOf(document[name]));
  }
  const files = found.join(' and ');
  if (chosen) return { values, note: `Used the environment "${chosen}" of ${files}.` };
  if (names.length > 0) {
    return {
      values,
      note: `Used none of the environments of ${files}, because none is named dev, development or local.`,
    };
  }
  return { values, note: values.size > 0 ? `Used the $shared variables of ${files}.` : undefined };
}

export function readDotenv(folder: string): Map<string, string> {
  const file = path.join(folder, '.env');
  const text = fs.existsSync(file) ? readLimited(file, 'the variables in', MAX_TEXT_BYTES) : '';
  const lines = text.matchAll(/^[ \t]*(?:export +)?([\w.-]+)[ \t]*=[ \t]*(?:"([^"]*)"|'([^']*)'|([^#\r\n]*))/gm);
  return new Map([...lines].map(([, name, double, single, bare]) => [name, double ?? single ?? bare.trim()]));
}
