import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { app, toggles } from './shell.js';

export const List = ({ rows, ref }) => (
  <ul id="view" ref={ref}>
    {rows.map(({ id, name }) => (
      <li key={id}>{name}</li>
    ))}
  </ul>
);

export function react(View, Around = StrictMode) {
  const root = createRoot(app);
  let visit = 0;
  toggles(
    () =>
      root.render(
        <Around>
          <View visit={++visit} />
        </Around>,
      ),
    () => root.render(<Around />),
  );
}
