import { errorMessage } from '../../portable/errors.js';
import { beyondLimit, fault } from './faults.js';
import { MAX_YAML_ALIASES, MAX_YAML_DEPTH, MAX_YAML_VALUES } from './limits.js';

/** Parses YAML, and measures what its aliases stand for before any of them is expanded. */
export async function parseYaml(text: string, file: string): Promise<unknown> {
  const yaml = await import('yaml');
  const placeAt = (offset = 0) => `${file}:${text.slice(0, offset).split('\n').length}`;
  const tooDeep = (offset?: number) => beyondLimit(placeAt(offset), `it nests more than ${MAX_YAML_DEPTH} levels deep`);
  const conflict = text.search(/^<{7} /m);
  if (conflict >= 0) throw fault(placeAt(conflict), 'it has an unresolved merge conflict');

  // The parser's own check of keys takes quadratic time, so `measure` makes that check.
  const document = yaml.parseDocument(text, { merge: true, prettyErrors: false, uniqueKeys: false, logLevel: 'error' });
  const [error] = document.errors;
  if (error?.code === 'RESOURCE_EXHAUSTION') throw tooDeep(error.pos[0]);
  if (error?.code === 'MULTIPLE_DOCS') throw fault(placeAt(error.pos[0]), 'a second YAML document starts here');
  // What follows a colon in the parser's message is text of the file.
  if (error) throw fault(placeAt(error.pos[0]), `this is not valid YAML: ${error.message.split(': ')[0]}`);

  const anchors = new Map<string, { size: number; height: number }>();
  let aliases = 0;
  function measure(node: unknown, depth: number): { size: number; height: number } {
    const total = { size: 1, height: 0 };
    if (!yaml.isNode(node)) return total;
    const at = node.range?.[0];
    if (depth > MAX_YAML_DEPTH) throw tooDeep(at);
    if (yaml.isAlias(node)) {
      const target = anchors.get(node.source);
      if (!target) throw fault(placeAt(at), 'this alias has no anchor before it, or is inside its own anchor');
      if (++aliases > MAX_YAML_ALIASES) throw beyondLimit(placeAt(at), `it has more than ${MAX_YAML_ALIASES} aliases`);
      if (depth + target.height > MAX_YAML_DEPTH) throw tooDeep(at);
      return target;
    }
    if (node.anchor) anchors.delete(node.anchor);
    const keys = new Set<unknown>();
    for (const item of yaml.isCollection(node) ? node.items : []) {
      if (yaml.isPair(item) && yaml.isScalar(item.key)) {
        if (keys.has(item.key.value)) throw fault(placeAt(item.key.range?.[0]), 'this key is repeated in its mapping');
        keys.add(item.key.value);
      }
      for (const child of yaml.isPair(item) ? [item.key, item.value] : [item]) {
        const { size, height } = measure(child, depth + 1);
        total.size += size;
        total.height = Math.max(total.height, height + 1);
      }
    }
    if (total.size > MAX_YAML_VALUES) {
      throw beyondLimit(placeAt(at), `it has more than ${MAX_YAML_VALUES} values when its aliases are expanded`);
    }
    if (node.anchor) anchors.set(node.anchor, total);
    return total;
  }
  measure(document.contents, 0);
  try {
    return document.toJS({ maxAliasCount: -1 });
  } catch (cause) {
    throw fault(file, `this is not valid YAML: ${errorMessage(cause).split(': ')[0]}`);
  }
}
