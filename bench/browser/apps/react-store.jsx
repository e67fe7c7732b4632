import { configureStore, createSlice } from '@reduxjs/toolkit';
import { useEffect, useState } from 'react';
import { List, react } from '../react-shell.jsx';
import { products } from '../shell.js';

const store = configureStore({ reducer: createSlice({ name: 'cart', initialState: [], reducers: {} }).reducer });

react(function Cart() {
  const [rows, setRows] = useState(products);
  useEffect(() => {
    const stop = store.subscribe(function syncCart() {
      setRows([...rows, ...store.getState()]);
    });
    if (FIXED) return stop;
  }, [rows]);
  return <List rows={rows} />;
});
