// Besides V8's objects, a page's snapshot has those of Blink, Chromium's engine. They all have the type `native`.
import type { EdgeIndex, HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { DomTrees, isDomNode } from './dom-trees.js';

export const Native = {
  none: 0,
  /** One of V8's own structures. */
  system: 1,
  /** Something that no script can see, or that the browser keeps for itself, such as layout or performance entries. */
  internal: 2,
  /** An object that belongs to the page, such as an event, a blob or an observer. */
  object: 3,
  attached: 4,
  detached: 5,
} as const;

/** What the browser keeps alive because the page has asked it to, until the page stops it. */
const KEPT_FOR_THE_PAGE =
  /^(?:\w+Observer|MediaQueryList|WebSocket|EventSource|BroadcastChannel|(?:Shared)?Worker|MessagePort|RTCPeerConnection|AudioContext|IDBDatabase|Animation|CSSStyleSheet|FontFace|WebGL2?RenderingContext)$/;
const PENDING_ACTIVITIES = 'Pending activities';
export const BROWSER_ROOTS = 'C++ Persistent roots';

const known = new WeakMap<HeapGraph, BlinkNodes | undefined>();

/** Classifies the native nodes of a page's snapshot. */
export class BlinkNodes {
  readonly kinds: Uint8Array;
  readonly dom: DomTrees;
  /** Edges from browser internals (the undo stack, autofill, the hovered element) to DOM that the page has removed. */
  readonly incidentalEdges: EdgeIndex[] = [];

  /** Returns undefined when the snapshot is not of a page. */
  static of(graph: HeapGraph): BlinkNodes | undefined {
    if (!known.has(graph)) known.set(graph, isPage(graph) ? new BlinkNodes(graph) : undefined);
    return known.get(graph);
  }

  private constructor(readonly graph: HeapGraph) {
    const kinds = new Uint8Array(graph.nodeCount);
    const domNodes: NodeIndex[] = [];
    for (let node = 0; node < graph.nodeCount; node++) {
      if (graph.type(node) !== 'native') continue;
      if (graph.name(node).startsWith('system /')) kinds[node] = Native.system;
      else if (isDomNode(graph, node)) domNodes.push(node);
      // A native object that a script has seen is merged with its wrapper, which has a hidden class.
      else kinds[node] = graph.child(node, 'map') === undefined ? Native.internal : Native.object;
    }
    this.kinds = kinds;
    this.dom = new DomTrees(graph, domNodes);
    for (const node of domNodes) kinds[node] = this.dom.isAttached(node) ? Native.attached : Native.detached;
    const roots = graph.children(0).flatMap((group) => graph.children(group));
    this.#markBrowsersOwn([
      ...roots.filter((node) => graph.name(node) === BROWSER_ROOTS),
      ...domNodes.filter((node) => kinds[node] === Native.attached),
    ]);
  }

  isDom(node: NodeIndex): boolean {
    return this.kinds[node] >= Native.attached;
  }

  /** Visits everything that the browser reaches without a script's references, and marks its objects as internal. */
  #markBrowsersOwn(starts: NodeIndex[]): void {
    const { graph, kinds } = this;
    const reached = new Set(starts);
    // An element that is playing or loading is kept on the page's behalf, so the edge to it is not incidental.
    const active = new Set<NodeIndex>();
    for (const node of reached) {
      if (graph.name(node) === PENDING_ACTIVITIES) for (const list of graph.children(node)) active.add(list);
      for (let edge = graph.firstEdge(node); edge < graph.endEdge(node); edge++) {
        const to = graph.edgeTarget(edge);
        if (kinds[to] <= Native.system || !graph.retains(edge) || graph.edgeType(edge) === 'property') continue;
        if (kinds[to] === Native.detached) {
          if (!active.has(node)) this.incidentalEdges.push(edge);
          continue;
        }
        if (kinds[to] === Native.object && !KEPT_FOR_THE_PAGE.test(graph.name(to))) kinds[to] = Native.internal;
        reached.add(to);
      }
    }
  }
}

function isPage(graph: HeapGraph): boolean {
  // The root of a Node snapshot has shortcuts to its globals. Checking for them first saves a pass over the nodes.
  if (graph.children(0, 'shortcut').some((global) => !graph.name(global).startsWith('Window'))) return false;
  for (let node = 0; node < graph.nodeCount; node++)
    if (graph.type(node) === 'native' && graph.name(node) === 'HTMLDocument') return true;
  return false;
}
