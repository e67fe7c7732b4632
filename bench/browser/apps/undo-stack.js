// The fix keeps 300 steps.
import { plain } from '../shell.js';

let steps = [];
plain((view) => {
  steps = [...steps, { html: view.innerHTML }];
  if (FIXED) steps = steps.slice(-300);
});
