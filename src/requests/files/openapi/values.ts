import { isRecord } from '../../../input/read-text.js';
import { type Fields, fieldsOf, listOf } from '../documents.js';
import { beyondLimit } from '../faults.js';
import * as limits from '../limits.js';
import { isFixedName, isFreeTextName, isIdName } from '../names.js';
import { discriminatorOf, mergeSchemas, typeOf } from './flatten.js';
import type { References } from './references.js';
import { numberFor, numberOr, stringFor, varyNumber, varyString } from './scalars.js';

/** Where a value goes. */
export interface Slot {
  name: string;
  /** The example that an enclosing object gives for the value. */
  example?: unknown;
  isInPath?: boolean;
  /** The position in a list, which makes its items differ. */
  index?: number;
  depth?: number;
  /** The referenced schemas that enclose the value. Meeting one of them again is recursion. */
  open?: unknown[];
}

/** Makes the values of requests from examples and schemas, one operation at a time. */
export class Values {
  /** The operations with a pattern that no text was found for. */
  readonly guessed = new Set<string>();
  place = '';
  private visits = 0;
  private allVisits = 0;
  private length = 0;

  constructor(readonly references: References) {}

  begin(place: string): void {
    this.place = place;
    this.visits = 0;
    this.length = 0;
  }

  /** Returns the example of a parameter or a media type. */
  exampleOf({ example, examples }: Fields): unknown {
    return example ?? this.references.resolve(Object.values(fieldsOf(examples))[0], this.place).value;
  }

  /** Joins references and combinators into one schema, and adds the referenced ones to `met`. It cuts off recursion. */
  flatten(written: unknown, open: unknown[] = [], met: unknown[] = [], depth = 0): Fields | undefined {
    this.count(depth);
    const schema = fieldsOf(written);
    const { $ref, allOf, oneOf, anyOf, ...own } = schema;
    let flat: Fields = {};
    const parts = [...listOf(allOf)];
    if (typeof $ref === 'string') {
      const target = this.references.targetOf(schema, this.place);
      if (open.includes(target)) return undefined;
      // A subtype refers back to the schema that lists it, which is already a part of this value.
      if (!met.includes(target)) {
        met.push(target);
        parts.unshift(target);
      }
    }
    for (const part of parts) {
      const inner = this.flatten(part, open, met, depth + 1);
      if (!inner) return undefined;
      flat = mergeSchemas(flat, inner);
    }
    for (const branches of [listOf(oneOf), listOf(anyOf)].filter(({ length }) => length > 0)) {
      const isNull = (branch: unknown) => Number(fieldsOf(branch).type === 'null');
      let chosen: Fields | undefined;
      for (const branch of branches.toSorted((a, b) => isNull(a) - isNull(b))) {
        const inner = this.flatten(branch, open, met, depth + 1);
        chosen = inner && mergeSchemas(discriminatorOf(schema, branch), inner);
        if (chosen) break;
      }
      if (!chosen) return undefined;
      flat = mergeSchemas(flat, chosen);
    }
    return mergeSchemas(flat, own);
  }

  /** An optional value is sent if a cache might be keyed by it. */
  isWorthSending(name: string, written: unknown): boolean {
    if (isFixedName(name)) return false;
    const schema = this.flatten(written) ?? {};
    if (schema.enum || schema.deprecated || /^(?:object|boolean)$/.test(typeOf(schema))) return false;
    return isIdName(name) || isFreeTextName(name) || schema.format === 'uuid';
  }

  /** Returns nothing where recursion is cut off. */
  valueFor(written: unknown, slot: Slot): unknown {
    const { name, index = 0, depth = 0, open = [] } = slot;
    this.count(depth);
    const met: unknown[] = [];
    // An example ends by itself, so only a generated value needs to be cut off.
    const schema = this.flatten(written, slot.example === undefined ? open : [], met);
    if (!schema) return undefined;
    if (slot.example === null) return null;
    const example = slot.example ?? schema.example ?? listOf(schema.examples)[0] ?? schema.default ?? undefined;
    if ('const' in schema) return schema.const;
    const choices = listOf(schema.enum).filter((choice) => choice !== null);
    if (choices.length > 0) return index === 0 && choices.includes(example) ? example : choices[index % choices.length];

    const inner = { name, isInPath: slot.isInPath, depth: depth + 1, open: [...open, ...met] };
    const type = typeOf(schema);
    if (Array.isArray(example) || type === 'array') return this.listFor(schema, example, inner);
    if (isRecord(example) || type === 'object') return this.objectFor(schema, example, inner);
    if (type === 'null') return null;
    if (type === 'boolean' || (typeof example === 'boolean' && !schema.type)) return example ?? true;
    if (type === 'integer' || type === 'number' || (typeof example === 'number' && !schema.type)) {
      const given = Number(example ?? Number.NaN);
      const number = Number.isFinite(given)
        ? given
        : numberFor(schema, type === 'integer') + index * numberOr(schema.multipleOf, 1);
      const isId = slot.isInPath ? !isFixedName(name) : isIdName(name);
      return isId && index === 0 ? varyNumber(number, schema) : number;
    }
    const made = example === undefined ? stringFor(schema, this.place) : String(example);
    if (made === undefined) this.guessed.add(this.place);
    const text = (made ?? 'abc1').replace(/[\da-f](?=(?:@.*)?$)/, (last) =>
      index ? ((Number.parseInt(last, 16) + index) % 10).toString() : last,
    );
    this.length += text.length;
    // A default that is neither an id nor free text is a setting, such as a currency.
    const isSetting =
      example !== undefined && example === schema.default && !slot.isInPath && !isIdName(name) && !isFreeTextName(name);
    return isFixedName(name) || isSetting || index > 0 ? text : varyString(text, schema, this.place);
  }

  private listFor(schema: Fields, example: unknown, slot: Slot): unknown[] {
    const first = listOf(schema.prefixItems);
    if (example !== undefined) {
      const items = Array.isArray(example) ? example : [example];
      return items.map((item, at) => this.valueFor(first[at] ?? schema.items, { ...slot, example: item }));
    }
    const length = Math.min(
      Math.max(numberOr(schema.minItems, 1), first.length, 1),
      numberOr(schema.maxItems, Infinity),
    );
    if (length > limits.MAX_GENERATED_LENGTH) {
      throw beyondLimit(this.place, `a schema has a minItems above ${limits.MAX_GENERATED_LENGTH}`);
    }
    const itemAt = (at: number) =>
      this.valueFor(first[at] ?? schema.items, { ...slot, index: schema.uniqueItems ? at : 0 });
    return Array.from({ length }, (_, at) => itemAt(at)).filter((item) => item !== undefined);
  }

  private objectFor(schema: Fields, example: unknown, slot: Slot & { depth: number }): Fields {
    const properties = new Map(Object.entries(fieldsOf(schema.properties)));
    const given = new Map(Object.entries(fieldsOf(example)));
    const names = new Set([...given.keys(), ...listOf(schema.required).map(String)]);
    if (!isRecord(example) && slot.depth <= limits.MAX_OPTIONAL_DEPTH) {
      for (const [name, property] of properties) if (this.isWorthSending(name, property)) names.add(name);
    }
    // A body with nothing in it would hardly reach the code of its route.
    const least = numberOr(schema.minProperties, slot.depth === 1 ? 1 : 0);
    const entries: [string, unknown][] = [];
    for (const name of new Set([...names, ...properties.keys()])) {
      if (!names.has(name) && entries.length >= least) break;
      const property = properties.get(name) ?? schema.additionalProperties;
      if (this.flatten(property)?.readOnly === true) continue;
      const value = this.valueFor(property, { ...slot, name, example: given.get(name) });
      if (value !== undefined) entries.push([name, value]);
    }
    return Object.fromEntries(entries);
  }

  private count(depth: number): void {
    if (depth > limits.MAX_SCHEMA_DEPTH) {
      throw beyondLimit(this.place, `its schemas nest more than ${limits.MAX_SCHEMA_DEPTH} levels deep`);
    }
    if (++this.visits > limits.MAX_SCHEMAS_PER_OPERATION || this.length > limits.MAX_TEXT_LENGTH) {
      const most = `${limits.MAX_SCHEMAS_PER_OPERATION} schemas or ${limits.MAX_TEXT_LENGTH} characters`;
      throw beyondLimit(this.place, `its request expands to more than ${most}. Give it an example`);
    }
    if (++this.allVisits > limits.MAX_SCHEMAS_PER_DOCUMENT) {
      throw beyondLimit(this.place, `the document expands to more than ${limits.MAX_SCHEMAS_PER_DOCUMENT} schemas`);
    }
  }
}
