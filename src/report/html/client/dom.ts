/** Strings among the children become text nodes, so a name from the heap can never be markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export function find<Found extends HTMLElement = HTMLElement>(within: ParentNode, selector: string): Found {
  const found = within.querySelector<Found>(selector);
  if (!found) throw new Error(`The page has no ${selector}.`);
  return found;
}

export function dataOf<Data>(widget: HTMLElement): Data {
  return JSON.parse(find(widget, 'script').textContent ?? '');
}

/** Calls back when an element is first laid out, and whenever its width changes. */
export function onWidth(target: HTMLElement, callback: (width: number) => void): void {
  let width = 0;
  new ResizeObserver(() => {
    if (target.clientWidth === 0 || target.clientWidth === width) return;
    width = target.clientWidth;
    callback(width);
  }).observe(target);
}
