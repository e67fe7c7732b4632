// Prints each class of a snapshot as a peer sees it: { name: { count, retainedBytes } }.
//   node peer-classes.mjs devtools|memlab FILE [--load-only]
import fs from 'node:fs';

const [peer, file, loadOnly] = process.argv.slice(2);
const classes = Object.create(null);

function add(name, count, retainedBytes) {
  classes[name] ??= { count: 0, retainedBytes: 0 };
  classes[name].count += count;
  classes[name].retainedBytes += retainedBytes;
}

if (peer === 'devtools') {
  const { parse } = await import('heap-snapshot-toolkit');
  const snapshot = await parse(fs.createReadStream(file, 'utf8'));
  // Without this it renames plain objects after their properties.
  if (!loadOnly) snapshot.applyInterfaceDefinitions([]);
  for (const { name, count, maxRet } of Object.values(loadOnly ? {} : snapshot.aggregatesWithFilter({}))) {
    add(name, count, maxRet);
  }
} else {
  const memlab = (await import('memlab')).default;
  memlab.config.muteConsole = true;
  const heap = await memlab.getFullHeapFromFile(file);
  if (!loadOnly) addOutermost(heap);
}
process.stdout.write(JSON.stringify(classes));

/** memlab has no table of classes, so its dominators are summed as DevTools sums its own. */
function addOutermost(heap) {
  const children = new Map();
  heap.nodes.forEach((node) => {
    const above = node.dominatorNode?.nodeIndex ?? 0;
    if (node.nodeIndex === 0) return;
    if (!children.has(above)) children.set(above, []);
    children.get(above).push(node.nodeIndex);
  });
  const open = new Set();
  for (const pending = [0]; pending.length > 0; ) {
    const next = pending.pop();
    if (typeof next === 'string') {
      open.delete(next);
      continue;
    }
    const { type, name, retainedSize } = heap.nodes.get(next);
    if (type === 'object') add(name, 1, open.has(name) ? 0 : retainedSize);
    if (type === 'object' && !open.has(name)) {
      open.add(name);
      pending.push(name);
    }
    for (const child of children.get(next) ?? []) pending.push(child);
  }
}
