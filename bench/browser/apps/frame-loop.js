import { plain } from '../shell.js';

plain((view) => {
  let frame = requestAnimationFrame(function spin(time) {
    view.style.opacity = 0.75 + Math.sin(time) / 4;
    frame = requestAnimationFrame(spin);
  });
  if (FIXED) return () => cancelAnimationFrame(frame);
});
