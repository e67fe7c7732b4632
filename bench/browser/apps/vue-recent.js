// A reactive list that is also drawn. The fix keeps 200.
import { createApp, h, reactive } from 'vue';
import { app, products, toggles } from '../shell.js';

const state = reactive({ isOpen: false, recent: [] });
function remember(search) {
  state.recent.unshift(search);
  if (FIXED && state.recent.length > 200) state.recent.pop();
}
const render = () =>
  state.isOpen
    ? h(
        'ul',
        { id: 'view' },
        state.recent.slice(0, 5).map(({ rows }) => h('li', rows[0].name)),
      )
    : null;
createApp({ render }).mount(app);
toggles(
  () => {
    remember({ rows: products() });
    state.isOpen = true;
  },
  () => {
    state.isOpen = false;
  },
);
