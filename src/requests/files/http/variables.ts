import path from 'node:path';
import type { Capture } from '../../route.js';
import { beyondLimit, fault } from '../faults.js';
import { MAX_TEXT_LENGTH, MAX_VARIABLE_DEPTH, MAX_VARIABLE_USES } from '../limits.js';
import { encodeComponent } from '../placeholders.js';
import { namedSource, type Source, scriptSources } from './captures.js';
import { dynamicValue } from './dynamic-variables.js';
import { type Environment, readDotenv, readEnvironment } from './environment.js';
import type { HttpFile, Line, WrittenRequest } from './parse-http.js';

export interface Expansion {
  /** Gives the text that stands for an undefined variable. Without it, such a variable is an error. */
  ifUndefined?: (name: string, written: string) => string;
  /** Chooses variables whose values are replaced with `{i}`, so that they stay out of a pattern. */
  hides?: (name: string) => boolean;
}

/** Replaces the `{{variables}}` of a `.http` file, and collects the captures that they need. */
export class Variables {
  readonly captures = new Map<WrittenRequest, Capture[]>();
  readonly environment: Environment;
  private readonly named: Map<string | undefined, WrittenRequest>;
  private readonly setByScripts: Map<string, Source[]>;
  private readonly captureNames = new Map<string, string>();
  private dotenv?: Map<string, string>;
  private uses = 0;

  constructor(
    private readonly parsed: HttpFile,
    readonly file: string,
  ) {
    this.environment = readEnvironment(path.dirname(file));
    this.named = new Map(parsed.requests.map((request) => [request.name, request]));
    this.setByScripts = scriptSources(parsed.requests);
  }

  placeOf(line: Line): string {
    return `${this.file}:${line.number}`;
  }

  expand(line: Line, how: Expansion = {}, open: string[] = []): string {
    let length = line.text.length;
    return line.text.replace(/\{\{([^{}\n]+)\}\}/g, (written, inner: string) => {
      if (++this.uses > MAX_VARIABLE_USES) {
        throw beyondLimit(this.placeOf(line), `variables are replaced more than ${MAX_VARIABLE_USES} times`);
      }
      const name = inner.trim().replace(/^%/, '');
      const value = how.hides?.(name)
        ? '{i}'
        : (this.lookUp(name, line, how, open) ?? how.ifUndefined?.(name, written));
      if (value === undefined) throw this.undefinedError(name, line);
      length += value.length;
      if (length > MAX_TEXT_LENGTH) {
        throw beyondLimit(this.placeOf(line), `its variables expand to more than ${MAX_TEXT_LENGTH} characters`);
      }
      return inner.trim().startsWith('%') ? encodeComponent(value) : value;
    });
  }

  undefinedError(name: string, line: Line): Error {
    let advice = `Add a line @${name} = VALUE. Scripts are not run. ${this.environment.note ?? ''}`;
    if (name.startsWith('$')) advice = 'It is not a built-in variable that leakhound knows';
    if (/^\$(?:processEnv|env\.)/.test(name)) advice = 'Set it in the environment';
    if (name.startsWith('$dotenv')) advice = 'Set it in the .env file beside this file';
    if (/\.(?:response|request)\./.test(name)) {
      advice = 'It must name a request that has "# @name", and a header or a plain JSON path of its response';
    }
    return fault(this.placeOf(line), `the variable {{${name}}} is not defined. ${advice.replace(/[. ]+$/, '')}`);
  }

  private lookUp(name: string, line: Line, how: Expansion, open: string[]): string | undefined {
    if (name.startsWith('$')) return this.builtIn(name);
    const named = namedSource(name, this.named);
    const sources = named ? [named] : this.setByScripts.get(name);
    if (sources) return `{{${this.capture(name, sources)}}}`;
    const definitions = this.parsed.variables.get(name) ?? [];
    const definition = definitions.findLast(({ number }) => number < line.number) ?? definitions.at(0);
    const text = definition?.text ?? this.environment.values.get(name);
    if (text === undefined) return undefined;
    if (open.includes(name)) throw fault(this.placeOf(line), `the variable {{${name}}} is defined through itself`);
    if (open.length >= MAX_VARIABLE_DEPTH) {
      throw beyondLimit(this.placeOf(line), `variables nest more than ${MAX_VARIABLE_DEPTH} levels deep`);
    }
    return this.expand({ text, number: line.number }, how, [...open, name]);
  }

  private builtIn(written: string): string | undefined {
    const [name] = written.split(/[\s(]/);
    const rest = written.slice(name.length).trim();
    // In `$processEnv %name`, the environment file has the real name under `name`.
    const key = rest.startsWith('%') ? (this.environment.values.get(rest.slice(1)) ?? '') : rest;
    if (name === '$processEnv') return process.env[key];
    if (name.startsWith('$env.')) return process.env[name.slice('$env.'.length)];
    if (name !== '$dotenv') return dynamicValue(name, rest, this.uses);
    this.dotenv ??= readDotenv(path.dirname(this.file));
    return this.dotenv.get(key);
  }

  /** Returns the name of the capture, which has only word characters and is unique in the file. */
  private capture(reference: string, sources: Source[]): string {
    const known = this.captureNames.get(reference);
    if (known) return known;
    let name = reference.replace(/\.response\.(?:body|headers)/, '').replace(/\W+/g, '_');
    while ([...this.captureNames.values()].includes(name)) name += '_';
    this.captureNames.set(reference, name);
    for (const { request, from, keys } of sources) {
      this.captures.set(request, [...(this.captures.get(request) ?? []), { name, from, keys }]);
    }
    return name;
  }
}
