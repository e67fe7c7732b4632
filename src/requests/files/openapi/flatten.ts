import { type Fields, fieldsOf, listOf, stringOf } from '../documents.js';

const LOWER_BOUNDS = ['minimum', 'exclusiveMinimum', 'minLength', 'minItems', 'minProperties'];
const UPPER_BOUNDS = ['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems'];

/** Returns a schema that asks for what both schemas ask for. The second wins where they cannot be joined. */
export function mergeSchemas(first: Fields, second: Fields): Fields {
  const merged = { ...first, ...second };
  for (const key of [...LOWER_BOUNDS, ...UPPER_BOUNDS]) {
    const [a, b] = [first[key], second[key]];
    if (typeof a === 'number' && typeof b === 'number')
      merged[key] = LOWER_BOUNDS.includes(key) ? Math.max(a, b) : Math.min(a, b);
  }
  if (first.required && second.required)
    merged.required = [...new Set([...listOf(first.required), ...listOf(second.required)])];
  if (first.enum && second.enum)
    merged.enum = listOf(first.enum).filter((value) => listOf(second.enum).includes(value));
  if (first.properties && second.properties) {
    const properties = new Map(Object.entries(fieldsOf(first.properties)));
    for (const [name, schema] of Object.entries(fieldsOf(second.properties))) {
      const known = properties.get(name);
      properties.set(name, known && known !== schema ? { allOf: [known, schema] } : schema);
    }
    merged.properties = Object.fromEntries(properties);
  }
  return merged;
}

/** Returns the schema that sets the discriminator's property to the value that selects this branch. */
export function discriminatorOf(schema: Fields, branch: unknown): Fields {
  const { propertyName, mapping } = fieldsOf(schema.discriminator);
  const reference = stringOf(fieldsOf(branch).$ref);
  if (typeof propertyName !== 'string' || reference === '') return {};
  const name = reference.split('/').at(-1);
  const mapped = Object.entries(fieldsOf(mapping)).find(([, target]) => target === reference || target === name);
  return { required: [propertyName], properties: { [propertyName]: { default: mapped?.[0] ?? name } } };
}

export function typeOf(schema: Fields): string {
  const types = Array.isArray(schema.type) ? schema.type : [schema.type];
  const type = stringOf(types.find((name) => name !== 'null') ?? types[0]);
  if (type) return type;
  if (schema.properties || schema.additionalProperties || Array.isArray(schema.required)) return 'object';
  if (schema.items || schema.prefixItems) return 'array';
  return 'minimum' in schema || 'maximum' in schema ? 'number' : 'string';
}
