import path from 'node:path';
import { isRecord } from '../../../input/read-text.js';
import { errorCode, errorMessage, InputError } from '../../../portable/errors.js';
import { type Fields, fieldsOf, parseDocument, readDocumentText } from '../documents.js';
import { beyondLimit, fault } from '../faults.js';
import { MAX_JSON_BYTES, MAX_REFERENCED_FILES, MAX_SCHEMA_DEPTH } from '../limits.js';

const isUrl = (reference: string): boolean => /^(?:[a-z][a-z\d+.-]*:|[/\\]{2})/i.test(reference);

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function fileOf(reference: string, from: string): string {
  const [name] = reference.split('#');
  return name === '' ? from : path.resolve(path.dirname(from), decode(name));
}

/** Follows the `$ref`s of a document. A broken one is an error only if a request needs it. */
export class References {
  private readonly documents = new Map<string, unknown>();
  /** The file that each object with a `$ref` is written in. */
  private readonly homes = new Map<Fields, string>();
  private readonly anchors = new Map<string, Fields>();

  static async load(root: Fields, file: string): Promise<References> {
    const references = new References();
    const { documents, homes } = references;
    documents.set(path.resolve(file), root);
    references.index(root, path.resolve(file), new Set());
    let length = 0;
    // The loop also visits the references that `index` adds while it runs.
    for (const [holder, home] of homes) {
      const target = fileOf(String(holder.$ref), home);
      if (isUrl(String(holder.$ref)) || documents.has(target)) continue;
      if (documents.size > MAX_REFERENCED_FILES || length > MAX_JSON_BYTES) {
        throw beyondLimit(file, `it refers to more than ${MAX_REFERENCED_FILES} files or ${MAX_JSON_BYTES} characters`);
      }
      try {
        const text = readDocumentText(target, 'the file');
        length += text.length;
        documents.set(target, await parseDocument(text, target));
        references.index(documents.get(target), target, new Set());
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        documents.set(target, error);
      }
    }
    return references;
  }

  private index(value: unknown, file: string, seen: Set<unknown>): void {
    if (typeof value !== 'object' || value === null || seen.has(value)) return;
    seen.add(value);
    if (isRecord(value) && typeof value.$ref === 'string') this.homes.set(value, file);
    if (isRecord(value) && typeof value.$anchor === 'string') this.anchors.set(`${file}#${value.$anchor}`, value);
    for (const inner of Object.values(value)) this.index(inner, file, seen);
  }

  /** Returns what the `$ref` of this object names. */
  targetOf(holder: Fields, place: string): unknown {
    const reference = String(holder.$ref);
    if (isUrl(reference)) {
      throw fault(place, 'a $ref names a URL, and leakhound fetches nothing. Save that file beside the document');
    }
    const file = fileOf(reference, this.homes.get(holder) ?? '');
    let value = this.documents.get(file);
    if (value instanceof InputError) {
      throw new InputError(errorCode(value) ?? 'CANNOT_READ', `${place}: ${errorMessage(value)}`);
    }
    const [anchor, ...keys] = decode(reference.split('#')[1] ?? '').split('/');
    if (anchor) value = this.anchors.get(`${file}#${anchor}`);
    for (const key of keys.map((escaped) => escaped.replaceAll('~1', '/').replaceAll('~0', '~'))) {
      value =
        typeof value === 'object' && value !== null && Object.hasOwn(value, key) ? Reflect.get(value, key) : undefined;
    }
    if (value === undefined) throw fault(place, `the $ref ${reference} names nothing`);
    return value;
  }

  /** Follows a chain of references to a path item, a parameter, a body or an example. */
  resolve(value: unknown, place: string): Fields {
    let fields = fieldsOf(value);
    for (let steps = 0; typeof fields.$ref === 'string'; steps++) {
      if (steps > MAX_SCHEMA_DEPTH) throw fault(place, `the $ref ${fields.$ref} leads in a circle`);
      fields = fieldsOf(this.targetOf(fields, place));
    }
    return fields;
  }
}
