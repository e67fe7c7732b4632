import { Heap } from '../support/heap.js';
import { seeded } from '../support/random.js';

/** A heap with weak edges, WeakMap pairs, loops and unreachable parts, and who retains whom, worked out apart. */
export function randomHeap(seed) {
  const random = seeded(seed);
  const heap = new Heap({ bare: true });
  const objects = Array.from({ length: 1 + random(40) }, () => heap.object(`C${random(4)}`, { size: random(100) }));
  const pick = () => objects[random(objects.length)];
  const retaining = [];
  const retain = (from, to) => retaining.push([from, from.property(`p${random(3)}`, to)]);
  for (let count = 1 + random(2); count > 0; count--) retain(heap.root, pick());
  // Chains make deep dominator trees, which random edges alone seldom do.
  for (let at = 1; at < objects.length; at++) if (random(3) > 0) retain(objects[at - 1], objects[at]);
  for (let count = random(2 * objects.length); count > 0; count--) retain(pick(), pick());
  for (let count = random(10); count > 0; count--) pick().weak('target', pick());
  for (let count = random(3); count > 0; count--) {
    const entries = Array.from({ length: random(4) }, () => [pick(), pick()]);
    const map = heap.weakMap(entries);
    retain(pick(), map);
    retaining.push([map, map.edges[0].target], ...entries);
  }
  const next = heap.nodes.map((node) => retaining.filter(([from]) => from === node).map(([, to]) => to.index));
  return { heap, next, random };
}

/** The number of edges from `start` to each node that it reaches through allowed nodes. */
export function distances(next, start, allowed = () => true) {
  const found = new Map([[start, 0]]);
  for (const [node, distance] of found) {
    for (const target of next[node]) if (!found.has(target) && allowed(target)) found.set(target, distance + 1);
  }
  return found;
}
