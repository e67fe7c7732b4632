import { useEffect, useRef, useState } from 'react';
import { List, react } from '../react-shell.jsx';
import { products } from '../shell.js';

react(function Catalogue() {
  const [rows] = useState(products);
  const list = useRef();
  useEffect(() => {
    const element = list.current;
    const fitList = () => element.style.setProperty('width', `${innerWidth}px`);
    addEventListener('resize', fitList);
    if (FIXED) return () => removeEventListener('resize', fitList);
  }, []);
  return <List rows={rows} ref={list} />;
});
