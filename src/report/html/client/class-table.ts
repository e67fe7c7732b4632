import { formatBytes, formatCount } from '../../../portable/quantities.js';
import type { ClassData, ClassRow } from '../widget-data.js';
import { dataOf, element, find } from './dom.js';

const COLUMNS = [
  { title: 'Class', field: 0 },
  { title: 'Count', field: 2 },
  { title: 'Self', field: 3 },
  { title: 'Retained', field: 4 },
] as const;
const FIRST_ROWS = 12;
const MORE_ROWS = 100;

function toRow(
  [name, place, count, selfBytes, retainedBytes]: ClassRow,
  { heapBytes, leaking }: ClassData,
): HTMLElement {
  const share = element('i', '');
  share.style.width = `${Math.min(100, (retainedBytes / heapBytes) * 100)}%`;
  const leaks = leaking.includes(name);
  const title = element(
    'td',
    '',
    element('code', '', name),
    ' ',
    leaks ? element('span', 'pill', 'leaking') : '',
    ' ',
    element('span', 'muted', place),
  );
  const amounts = [formatCount(count), formatBytes(selfBytes), formatBytes(retainedBytes)].map((text) =>
    element('td', '', text),
  );
  return element('tr', leaks ? 'leaks' : '', title, ...amounts, element('td', '', element('span', 'bar', share)));
}

export function mountClassTable(widget: HTMLElement): void {
  const data = dataOf<ClassData>(widget);
  const search = find<HTMLInputElement>(widget, '[type=search]');
  const internals = find<HTMLInputElement>(widget, '[type=checkbox]');
  const more = find(widget, 'footer button');
  let sorted: (typeof COLUMNS)[number] = COLUMNS[3];
  let descending = true;
  let limit = FIRST_ROWS;

  const headers = COLUMNS.map((column) => {
    const button = element('button', '', column.title);
    button.addEventListener('click', () => {
      descending = column === sorted ? !descending : column.field !== 0;
      sorted = column;
      draw();
    });
    return element('th', '', button);
  });

  function draw(): void {
    const query = search.value.trim().toLowerCase();
    const { field } = sorted;
    const compare = (a: ClassRow, b: ClassRow) => (field === 0 ? a[0].localeCompare(b[0]) : a[field] - b[field]);
    // A search includes V8's internal classes, because a user who types "string" wants `(string)`.
    const rows = data.rows
      .filter(([name, place, , , , internal]) =>
        query ? `${name} ${place}`.toLowerCase().includes(query) : internals.checked || !internal,
      )
      .sort((a, b) => (descending ? compare(b, a) : compare(a, b)));
    find(widget, 'tbody').replaceChildren(...rows.slice(0, limit).map((row) => toRow(row, data)));
    find(widget, 'output').textContent =
      rows.length > 0
        ? `${formatCount(Math.min(limit, rows.length))} of ${formatCount(rows.length)}`
        : 'No class matches.';
    more.hidden = rows.length <= limit;
    for (const [index, header] of headers.entries()) {
      header.setAttribute('aria-sort', COLUMNS[index] !== sorted ? 'none' : descending ? 'descending' : 'ascending');
    }
  }

  find(widget, 'thead').append(element('tr', '', ...headers, element('th', '', 'Share of heap')));
  for (const input of [search, internals]) input.addEventListener('input', draw);
  more.addEventListener('click', () => {
    limit += MORE_ROWS;
    draw();
  });
  draw();
}
