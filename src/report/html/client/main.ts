import { mountChart } from './chart.js';
import { mountClassTable } from './class-table.js';
import { find } from './dom.js';
import { mountTreemap } from './treemap.js';

const WIDGETS: Record<string, (widget: HTMLElement) => void> = {
  chart: mountChart,
  classes: mountClassTable,
  treemap: mountTreemap,
};

function mountThemeButton(button: HTMLElement): void {
  const system = matchMedia('(prefers-color-scheme: dark)');
  const setDark = (dark: boolean) => {
    document.documentElement.dataset.theme = dark ? 'dark' : 'light';
    button.textContent = dark ? 'Light theme' : 'Dark theme';
    dispatchEvent(new Event('themechange'));
  };
  system.addEventListener('change', () => setDark(system.matches));
  button.addEventListener('click', () => setDark(document.documentElement.dataset.theme !== 'dark'));
  button.hidden = false;
  setDark(system.matches);
}

mountThemeButton(find(document, '#theme'));
for (const widget of document.querySelectorAll<HTMLElement>('[data-widget]')) {
  const mount = () => WIDGETS[widget.dataset.widget ?? ''](widget);
  const closed = widget.closest('details:not([open])');
  if (closed) closed.addEventListener('toggle', mount, { once: true });
  else mount();
}
