// The fix takes each notice away after eight seconds.
import { plain } from '../shell.js';

const tray = document.body.appendChild(document.createElement('aside'));
plain(() => {
  const toast = tray.appendChild(Object.assign(document.createElement('output'), { innerHTML: '<b>Saved</b>' }));
  if (FIXED) setTimeout(() => toast.remove(), 8000);
});
