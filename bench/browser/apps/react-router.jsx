// Also an app for `leakhound scan URL`: it has links.
import { useEffect, useState } from 'react';
import { createRoot } from 'react-dom/client';
import { createBrowserRouter, Link, RouterProvider, useLoaderData } from 'react-router';
import { List } from '../react-shell.jsx';
import { app, toggles } from '../shell.js';

function Stock() {
  const rows = useLoaderData();
  const [, setTime] = useState(0);
  useEffect(() => {
    const timer = setInterval(function refreshStock() {
      setTime(rows.length + Date.now());
    }, 30_000);
    if (FIXED) return () => clearInterval(timer);
  }, [rows]);
  return <List rows={rows} />;
}

const router = createBrowserRouter([
  {
    path: '/',
    element: (
      <nav>
        <Link to="/stock">Stock</Link> <Link to="/about">About</Link>
      </nav>
    ),
  },
  { path: '/about', element: <p>About</p> },
  { path: '/stock', loader: () => fetch('/api/stock'), Component: Stock },
]);
createRoot(app).render(<RouterProvider router={router} />);
toggles(
  () => router.navigate('/stock'),
  () => router.navigate('/'),
);
