import type { AnyNode, Class, Function as FunctionNode, Program, ReturnStatement } from 'acorn';

/** A class, or a function that is used as one, with the requested name that it matches. */
export type Found = { name: string; node: Class } | { name: string; node: FunctionNode; binding: string | undefined };

function isNode(value: unknown): value is AnyNode {
  return typeof (value as { type?: unknown } | null)?.type === 'string';
}

/** Visits `root` and what is below it, without recursion. `visit` returns false to leave a node's children out. */
function walk(root: AnyNode, visit: (node: AnyNode, parent: AnyNode | undefined) => unknown): void {
  const pending: [AnyNode, AnyNode | undefined][] = [[root, undefined]];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const [node, parent] = next;
    if (visit(node, parent) === false) continue;
    for (const value of Object.values(node)) {
      if (Array.isArray(value)) for (const child of value.filter(isNode)) pending.push([child, node]);
      else if (isNode(value)) pending.push([value, node]);
    }
  }
}

/** Returns the target that a value is assigned to: `const Cart =`, `exports.Cart =` or `Cart:`. */
function receiverIn(parent: AnyNode | undefined): AnyNode | undefined {
  if (parent?.type === 'VariableDeclarator') return parent.id;
  if (parent?.type === 'AssignmentExpression') return parent.left;
  return parent?.type === 'Property' || parent?.type === 'PropertyDefinition' ? parent.key : undefined;
}

function nameOf(node: AnyNode | null | undefined): string | undefined {
  if (node?.type === 'MemberExpression' && !node.computed) return nameOf(node.property);
  return node?.type === 'Identifier' ? node.name : undefined;
}

/** The name that esbuild's keepNames gives back to a class that it has renamed: `static { __name(this, 'Cart') }`. */
function keptName({ body }: Class): string | undefined {
  const block = body.body.find((member) => member.type === 'StaticBlock');
  const call = block?.body[0]?.type === 'ExpressionStatement' ? block.body[0].expression : undefined;
  const [subject, name] = call?.type === 'CallExpression' ? call.arguments : [];
  return subject?.type === 'ThisExpression' && name?.type === 'Literal' ? String(name.value) : undefined;
}

function usesThis(fn: FunctionNode): boolean {
  let found = false;
  walk(fn.body, (node) => {
    found ||= node.type === 'ThisExpression';
    return !found && !/^(Function|Class)/.test(node.type);
  });
  return found;
}

export function findClasses(program: Program, source: string, wanted: readonly string[]): Found[] {
  const found: Found[] = [];
  const parents = new Map<AnyNode, AnyNode | undefined>();
  walk(program, (node, parent) => {
    if (node.type === 'AssignmentExpression') parents.set(node, parent);
    const isClass = node.type === 'ClassDeclaration' || node.type === 'ClassExpression';
    if (!isClass && node.type !== 'FunctionDeclaration' && node.type !== 'FunctionExpression') return;
    const names = [nameOf(node.id), isClass ? keptName(node) : undefined];
    for (let above = parent; receiverIn(above); above = above && parents.get(above))
      names.push(nameOf(receiverIn(above)));
    // Compilers call the inner binding `_Cart`, and Rollup a second class of that name `Cart$1`.
    const name = wanted.find((one) => names.some((other) => other === one || other?.replace(/^_|\$\d+$/, '') === one));
    if (name === undefined) return;
    if (isClass) found.push({ name, node });
    else if (
      !node.async &&
      !node.generator &&
      !(parent?.type === 'Property' && (parent.method || parent.kind !== 'init'))
    ) {
      const binding = nameOf(node.id) ?? (parent?.type === 'VariableDeclarator' ? nameOf(parent.id) : undefined);
      if (usesThis(node) || source.includes(`${binding}.prototype`)) found.push({ name, node, binding });
    }
  });
  return found;
}

/** The function's own return statements. */
export function returnsOf(fn: FunctionNode): ReturnStatement[] {
  const returns: ReturnStatement[] = [];
  walk(fn.body, (node) => {
    if (node.type === 'ReturnStatement') returns.push(node);
    return !node.type.includes('Function');
  });
  return returns;
}
