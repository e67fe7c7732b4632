import { createRequire } from 'node:module';
import type { AnyNode, Options, Program } from 'acorn';
import type { Scope, ScopeManager } from 'eslint-scope';

/** Lines and columns count from 1. */
export interface Position {
  line: number;
  column: number;
}

/** A name as the running code has it, and where it is declared. */
export interface Declared extends Position {
  name: string;
}

/** A function or a class. */
export interface Definition {
  start: Position;
  /** The definition's own name, or the name of the variable or property that it is assigned to. */
  named?: Declared;
}

// The parser is loaded when a script needs it, which most runs never do.
const load = <Module>(name: string): Module => createRequire(import.meta.url)(name);
const FUNCTION = /^(Arrow)?Function/;
const CLASS = /^Class(Declaration|Expression)/;

export class ScriptOutline {
  readonly #lineStarts: number[];
  #scopes: ScopeManager | undefined;

  private constructor(
    text: string,
    private readonly program: Program,
  ) {
    this.#lineStarts = [0, ...Array.from(text.matchAll(/\r\n?|[\n\u2028\u2029]/g), (end) => end.index + end[0].length)];
  }

  /** Returns undefined for text that is not JavaScript. */
  static parse(text: string): ScriptOutline | undefined {
    const { parse }: typeof import('acorn') = load('acorn');
    const options: Options = { ecmaVersion: 'latest', ranges: true, allowReturnOutsideFunction: true };
    for (const sourceType of ['module', 'script'] as const) {
      try {
        return new ScriptOutline(text, parse(text, { ...options, sourceType }));
      } catch {}
    }
    return undefined;
  }

  /** The innermost function around a position. A constructor, or a field's initialiser, stands for its class. */
  definitionAt(position: Position): Definition | undefined {
    const chain = this.#chainTo(this.#offset(position));
    let at = chain.findLastIndex(({ type }) => FUNCTION.test(type) || CLASS.test(type));
    if (at < 0) return undefined;
    const method = chain[at - 1];
    if (method.type === 'MethodDefinition' && method.kind === 'constructor') at -= 3;
    const name = nameOf(chain[at], chain[at - 1]);
    return { start: this.#position(chain[at].start), named: name && this.#declared(name) };
  }

  /**
   * The variable `name` that the function at a position closes over. A minifier gives every scope the same few names,
   * so `siblings`, the other captured variables of the scope that is meant, tell which one it is.
   */
  captured(name: string, siblings: readonly string[], closure: Position): Declared | undefined {
    const { analyze }: typeof import('eslint-scope') = load('eslint-scope');
    // Always analyse the script as a module, because variables of the global scope would be left unresolved.
    this.#scopes ??= analyze(this.program as never, { ecmaVersion: 2022, sourceType: 'module', fallback: 'iteration' });
    const chain = this.#chainTo(this.#offset(closure));
    const own = chain.findLastIndex(({ type }) => FUNCTION.test(type) || CLASS.test(type));
    const scopes = chain.slice(0, Math.max(1, own)).flatMap((node) => this.#scopesOf(node));
    const isCaptured = (scope: Scope, each: string): boolean =>
      scope.set.get(each)?.references.some(({ from }) => from.variableScope !== scope.variableScope) ?? false;
    const scope = scopes.findLast((each) => isCaptured(each, name) && siblings.every((other) => each.set.has(other)));
    const identifier = scope?.set.get(name)?.identifiers[0];
    return identifier && this.#declared(identifier as AnyNode);
  }

  #scopesOf(node: AnyNode): Scope[] {
    const both = [false, true].map((inner) => this.#scopes?.acquire(node as never, inner) as Scope | null);
    return both.filter((scope) => scope != null);
  }

  /** The nodes around an offset, outermost first. */
  #chainTo(offset: number): AnyNode[] {
    const isAround = (value: unknown): value is AnyNode => {
      const node = value as Partial<AnyNode> | null;
      return typeof node?.type === 'string' && Number(node.start) <= offset && offset < Number(node.end);
    };
    const chain: AnyNode[] = [];
    for (let node: AnyNode | undefined = this.program; node; node = Object.values(node).flat().find(isAround)) {
      chain.push(node);
    }
    return chain;
  }

  #declared(node: AnyNode): Declared | undefined {
    if (node.type !== 'Identifier' && node.type !== 'PrivateIdentifier') return undefined;
    return { name: (node.type === 'Identifier' ? '' : '#') + node.name, ...this.#position(node.start) };
  }

  #offset({ line, column }: Position): number {
    return this.#lineStarts[line - 1] + column - 1;
  }

  #position(offset: number): Position {
    const line = this.#lineStarts.findLastIndex((start) => start <= offset);
    return { line: line + 1, column: offset - this.#lineStarts[line] + 1 };
  }
}

function nameOf(node: AnyNode, parent: AnyNode): AnyNode | undefined {
  if ('id' in node && node.id) return node.id;
  if (parent.type === 'VariableDeclarator') return parent.id;
  if (parent.type === 'AssignmentExpression' || parent.type === 'AssignmentPattern') {
    return parent.left.type === 'MemberExpression' ? undefined : parent.left;
  }
  return 'computed' in parent && 'key' in parent && !parent.computed ? parent.key : undefined;
}
