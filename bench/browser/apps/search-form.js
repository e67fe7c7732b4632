// Typing leaves the input in the browser's undo stack, and marks are the browser's to keep. The fix caps the dictionary.
import { plain, products } from '../shell.js';

const answers = {};
plain((view) => {
  view.appendChild(document.createElement('input')).focus();
  document.execCommand('insertText', false, 'lamp');
  const rows = products();
  answers[`query-${rows[0].id}`] = rows;
  const keys = Object.keys(answers);
  if (FIXED && keys.length > 500) delete answers[keys[0]];
});
