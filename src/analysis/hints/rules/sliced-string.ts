import { formatBytes } from '../../../portable/quantities.js';
import type { Rule } from '../clues.js';

export const slicedString: Rule = ({ heap }) => {
  if (!heap) return false;
  const { entry } = heap;
  const { graph } = heap.tree;
  for (const node of entry.sizes.keys()) {
    const whole = graph.type(node) === 'sliced string' ? graph.child(node, 'parent') : undefined;
    if (whole === undefined || !entry.isBulk(whole)) continue;
    // Skip a parent string that all entries share (it adds nothing per entry) or that the entry holds directly.
    let isPinned = true;
    for (let at = graph.firstRetainer(whole); at < graph.endRetainer(whole) && isPinned; at++) {
      const retainer = graph.retainerNode(at);
      if (!graph.retains(graph.retainerEdge(at)) || heap.tree.isEngineHeld(retainer)) continue;
      isPinned = entry.sizes.has(retainer) && graph.type(retainer) === 'sliced string';
    }
    if (isPinned) {
      return `It has a slice of a ${formatBytes(entry.bytesOf(whole))} string, and a slice or substring keeps the whole string alive. Copy the part that you keep, with structuredClone(part).`;
    }
  }
  return false;
};
