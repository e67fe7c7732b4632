import { plain } from '../shell.js';

plain((view) => {
  let timer;
  (function poll() {
    view.title = new Date().toISOString();
    timer = setTimeout(poll, 3000);
  })();
  if (FIXED) return () => clearTimeout(timer);
});
