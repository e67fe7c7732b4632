// The state is frozen and replaced on each visit. The fix keeps the last 50.
import { configureStore, createSlice } from '@reduxjs/toolkit';
import { useEffect, useState } from 'react';
import { List, react } from '../react-shell.jsx';
import { products } from '../shell.js';

const { reducer, actions } = createSlice({
  name: 'history',
  initialState: { visited: [] },
  reducers: { visit: ({ visited }, { payload }) => ({ visited: [...visited, payload].slice(FIXED ? -50 : 0) }) },
});
const store = configureStore({ reducer });

react(function Results() {
  const [rows] = useState(products);
  useEffect(() => void store.dispatch(actions.visit({ rows })), [rows]);
  return <List rows={rows} />;
});
