// Server-side rendering with React.
import { createElement } from 'react';
import { renderToString } from 'react-dom/server';

const Row = ({ n }) => createElement('li', { className: `row-${n}`, style: { order: n } }, `Item ${n}`);

export default (_, i) =>
  renderToString(
    createElement(
      'ul',
      null,
      [0, 1, 2].map((n) => createElement(Row, { key: n, n: i + n })),
    ),
  );
