// Each widget starts something in its element, and returns the function that stops it.
import { SECRET } from './customer.js';

export function columns(element) {
  const fitColumns = () => element.style.setProperty('width', `${innerWidth}px`);
  window.addEventListener('resize', fitColumns);
  return () => window.removeEventListener('resize', fitColumns);
}

export function clock(element) {
  const showTime = () => element.setAttribute('title', Date());
  const timer = setInterval(showTime, 20_000);
  return () => clearInterval(timer);
}

export function spinner(element) {
  const turn = (time) => {
    element.dataset.angle = time % 360;
    frame = requestAnimationFrame(turn);
  };
  let frame = requestAnimationFrame(turn);
  return () => cancelAnimationFrame(frame);
}

export function tooltip(element) {
  const placeTooltip = () => element.style.setProperty('top', `${document.body.clientHeight}px`);
  const observer = new ResizeObserver(placeTooltip);
  observer.observe(document.querySelector('nav'));
  return () => observer.disconnect();
}

export function theme(element) {
  const applyTheme = ({ matches }) => element.classList.toggle('dark', matches);
  const query = matchMedia('(prefers-color-scheme: dark)');
  query.addEventListener('change', applyTheme);
  return () => query.removeEventListener('change', applyTheme);
}

const previews = new Set();

export function preview(element) {
  const { contentWindow } = element.appendChild(document.createElement('iframe'));
  previews.add(contentWindow);
  return () => previews.delete(contentWindow);
}

export function invoice() {
  const url = URL.createObjectURL(new Blob([new Uint8Array(50_000)]));
  return () => URL.revokeObjectURL(url);
}

export function notice() {
  const note = document.createElement('aside');
  note.innerHTML = `<b class="${SECRET}" id="${SECRET}">${SECRET}</b>`;
  document.body.append(note);
  return () => note.remove();
}

const drafts = new Map();
let serial = 0;

class Draft {
  lines = Array.from({ length: 20 }, (_, at) => ({ at, text: SECRET }));
}

export function draft() {
  const key = `${SECRET}-${serial++}`;
  drafts.set(key, new Draft());
  return () => drafts.delete(key);
}

const tables = [];

export function table(element) {
  const grid = element.appendChild(document.createElement('table'));
  grid.innerHTML = `<tr><td title="${SECRET}">${SECRET}</td></tr>`.repeat(5);
  tables.push(grid);
  return () => {
    tables.pop();
  };
}
