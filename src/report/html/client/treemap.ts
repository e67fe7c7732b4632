import { type HierarchyRectangularNode, hierarchy, treemap } from 'd3-hierarchy';
import { formatBytes, formatCount } from '../../../portable/quantities.js';
import type { Tile } from '../widget-data.js';
import { dataOf, element, find, onWidth } from './dom.js';

type Placed = HierarchyRectangularNode<Tile>;

const LEAK_HUE = 18;
const HUES = [250, 190, 300, 150, 85, 220, 275, 170];
const MAX_DEPTH = 4;
const TITLE_HEIGHT = 24;
/** A tile narrower than this many pixels has no room for a name or for nested tiles. */
const LEAST_WIDTH = 44;

function layOut(top: Tile, width: number, height: number): Placed {
  const root = hierarchy(top).sum((tile) =>
    Math.max(0, tile.bytes - (tile.children ?? []).reduce((sum, child) => sum + child.bytes, 0)),
  );
  // The layout gives a parent's own bytes the room that its children leave.
  return treemap<Tile>()
    .size([width, height])
    .round(true)
    .paddingInner(3)
    .paddingOuter((node) => (node.depth === 0 ? 0 : 4))
    .paddingTop((node) => (node.depth === 0 ? 0 : TITLE_HEIGHT))(root);
}

export function mountTreemap(widget: HTMLElement): void {
  const heap = dataOf<Tile>(widget);
  const area = find(widget, '.treemap');
  const readout = find(widget, 'output');
  let trail = [heap];

  const describe = ({ name, bytes }: Tile) =>
    `${name}: ${formatBytes(bytes)}, ${formatCount((bytes / Math.max(1, heap.bytes)) * 100)}% of the heap`;

  function zoom(to: Tile[]): void {
    trail = to;
    draw();
    (area.querySelector('button') ?? area).focus({ preventScroll: true });
  }

  function tiles(node: Placed, inheritedHue: number): HTMLElement[] {
    const [width, height] = [node.x1 - node.x0, node.y1 - node.y0];
    if (width < 2 || height < 2) return [];
    const { name, bytes, leaking, children } = node.data;
    const hue = leaking ? LEAK_HUE : inheritedHue;
    const tile = element('button', children ? 'tile parent' : 'tile');
    const named = width >= LEAST_WIDTH && height >= TITLE_HEIGHT;
    if (named) tile.append(element('span', '', element('b', '', name), ' ', formatBytes(bytes)));
    tile.style.cssText = `left:${node.x0}px;top:${node.y0}px;width:${width}px;height:${height}px;--hue:${hue};--chroma:${hue === LEAK_HUE ? 0.085 : 0.05};--depth:${node.depth}`;
    tile.title = tile.ariaLabel = describe(node.data);
    // The whole map is one stop in the tab order, and the arrow keys move within it.
    tile.tabIndex = -1;
    for (const event of ['focus', 'pointerenter'])
      tile.addEventListener(event, () => readout.replaceChildren(tile.title));
    tile.addEventListener('click', () => {
      const path = node
        .ancestors()
        .reverse()
        .slice(1)
        .map((step) => step.data);
      if (!children) path.pop();
      if (path.length > 0) zoom([...trail, ...path]);
    });
    const inner = named && height >= TITLE_HEIGHT * 2 && node.depth < MAX_DEPTH ? (node.children ?? []) : [];
    // The children of a tile that fills most of the map get different colours, so that they can be told apart.
    const fills = hue !== LEAK_HUE && bytes > trail[trail.length - 1].bytes * 0.6;
    const hueOf = (index: number) => (fills ? HUES[(HUES.indexOf(hue) + index) % HUES.length] : hue);
    return [tile, ...inner.flatMap((child, index) => tiles(child, hueOf(index)))];
  }

  function draw(): void {
    const top = trail[trail.length - 1];
    const rest = top.bytes - (top.children ?? []).reduce((sum, child) => sum + child.bytes, 0);
    const remainder: Tile = { name: top === heap ? 'smaller things' : 'itself and smaller things', bytes: rest };
    const root = layOut(
      { ...top, children: [...(top.children ?? []), ...(rest > 0 ? [remainder] : [])] },
      area.clientWidth,
      area.clientHeight,
    );
    const drawn = (root.children ?? []).flatMap((child, index) => {
      const made = tiles(child, trail.some((tile) => tile.leaking) ? LEAK_HUE : HUES[index % HUES.length]);
      if (child.data === remainder) made[0]?.classList.add('rest');
      return made;
    });
    if (drawn.length > 0) drawn[0].tabIndex = 0;
    area.replaceChildren(...drawn);
    readout.replaceChildren(top === heap ? `${formatBytes(heap.bytes)} in all` : describe(top));
    const crumbs = trail.map((tile, index) => {
      const crumb = element('button', '', tile.name);
      crumb.disabled = tile === top;
      crumb.addEventListener('click', () => zoom(trail.slice(0, index + 1)));
      return crumb;
    });
    find(widget, 'nav').replaceChildren(...(trail.length > 1 ? crumbs : []));
  }

  widget.addEventListener('keydown', (event) => {
    if (event.key === 'Escape' && trail.length > 1) zoom(trail.slice(0, -1));
    const focused = event.target as HTMLElement;
    if (focused.parentElement !== area || !event.key.startsWith('Arrow')) return;
    event.preventDefault();
    const next = /Right|Down/.test(event.key) ? focused.nextElementSibling : focused.previousElementSibling;
    (next as HTMLElement | null)?.focus();
  });
  onWidth(area, draw);
}
