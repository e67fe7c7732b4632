import { type Fields, fieldsOf, stringOf } from '../documents.js';
import { MULTIPART_TYPE, multipartBody, type Part } from '../multipart.js';
import { isObject, pairsOf, toJson, toText } from './serialize.js';
import type { Values } from './values.js';

const JSON_TYPE = /^application\/json|\+json|^(?:\*|application)\/\*/i;
const FORM_TYPE = /^application\/x-www-form-urlencoded/i;
const MULTIPART = /^multipart\/form-data/i;
const PREFERRED = [/^application\/json/i, JSON_TYPE, FORM_TYPE, MULTIPART, /^text\/plain/i, /./];

/** Returns nothing if the operation has no body, and no text if its body is of a type that cannot be made. */
export function bodyOf(requestBody: Fields, values: Values): { type: string; text?: string } | undefined {
  const content = fieldsOf(requestBody.content);
  const [type] = PREFERRED.flatMap((wanted) => Object.keys(content).filter((name) => wanted.test(name)));
  if (!type) return undefined;
  const media = fieldsOf(content[type]);
  const example = values.exampleOf(media);
  if (JSON_TYPE.test(type)) {
    const value = values.valueFor(media.schema ?? (example === undefined ? { type: 'object' } : {}), {
      name: '',
      example: parsed(example),
    });
    return { type: type.includes('*') ? 'application/json' : type, text: toJson(value) };
  }
  if (typeof example === 'string' && !MULTIPART.test(type)) return { type, text: example };
  const value = values.valueFor(media.schema, { name: '', example });
  const fields = Object.entries(isObject(value) ? value : {});
  const encodingOf = (name: string) => fieldsOf(fieldsOf(media.encoding)[name]);
  if (FORM_TYPE.test(type)) {
    return { type, text: fields.flatMap(([name, field]) => pairsOf(name, field, encodingOf(name))).join('&') };
  }
  if (MULTIPART.test(type)) {
    const properties = fieldsOf(values.flatten(media.schema)?.properties);
    const parts = fields.flatMap(([name, field]) =>
      partsOf(name, field, values.flatten(properties[name]) ?? {}, encodingOf(name)),
    );
    return { type: MULTIPART_TYPE, text: multipartBody(parts) };
  }
  return { type: type.replace('text/*', 'text/plain'), text: typeof value === 'string' ? value : undefined };
}

/** Authors often write the example of a JSON body as a string. */
function parsed(example: unknown): unknown {
  try {
    return typeof example === 'string' && /^\s*[[{]/.test(example) ? JSON.parse(example) : example;
  } catch {
    return example;
  }
}

function partsOf(name: string, field: unknown, schema: Fields, encoding: Fields): Part[] {
  const { format, contentMediaType } = Array.isArray(field) ? fieldsOf(schema.items) : schema;
  const isFile = format === 'binary' || contentMediaType !== undefined;
  const declared = /^[\w.+-]+\/[\w.+-]+/.exec(stringOf(encoding.contentType ?? contentMediaType))?.[0];
  return (Array.isArray(field) ? field : [field]).map((item) => ({
    name,
    value: toText(item),
    fileName: isFile ? 'file.txt' : undefined,
    type: declared ?? (isFile ? 'text/plain' : isObject(item) ? 'application/json' : undefined),
  }));
}
