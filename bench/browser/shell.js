// Each app shows an element #view on a click of #open, and takes it away on a click of #close.
export const app = document.getElementById('app');

let made = 0;
export const products = (length = 20) => Array.from({ length }, () => ({ id: ++made, name: `Product ${made}` }));

export function toggles(open, close) {
  document.getElementById('open').onclick = open;
  document.getElementById('close').onclick = close;
}

/** `show` fills the view, and may return a function that runs as it closes. */
export function plain(show) {
  let [view, hide] = [];
  toggles(
    () => {
      view = app.appendChild(Object.assign(document.createElement('article'), { id: 'view' }));
      view.innerHTML = products()
        .map(({ name }) => `<p>${name}</p>`)
        .join('');
      hide = show(view);
    },
    () => {
      hide?.();
      view.remove();
      [view, hide] = [];
    },
  );
}
