// A log or a chat that is drawn by hand is capped by `while (list.children.length > MAX) list.firstChild.remove()`.
import type { Undo } from '../runtime/experiments/containers.js';

/** Makes an element seem to have this many children, and more as it gains some. Once it has lost one, it tells the truth. */
export function feignChildCount(parent: Element, count: number): Undo {
  const [elements, nodes] = [parent.childElementCount, parent.childNodes.length];
  const undo = [
    raise(Element.prototype, 'childElementCount', parent, elements, count),
    raise(HTMLCollection.prototype, 'length', parent.children, elements, count),
    raise(NodeList.prototype, 'length', parent.childNodes, nodes, count),
  ];
  return () => {
    for (const each of undo) each();
  };
}

function raise(prototype: object, name: string, owner: object, from: number, to: number): Undo {
  const original = Object.getOwnPropertyDescriptor(prototype, name) as PropertyDescriptor;
  function get(this: object): number {
    const real = Number(original.get?.call(this));
    return this === owner && real >= from ? real + to - from : real;
  }
  Object.defineProperty(prototype, name, { ...original, get });
  return () => Object.defineProperty(prototype, name, original);
}
