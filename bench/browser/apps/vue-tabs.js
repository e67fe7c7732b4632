// Each visit opens a tab, which has a listener for as long as it is kept. The fix keeps 80.
import { createApp, h, KeepAlive, onUnmounted, ref } from 'vue';
import { app, products, toggles } from '../shell.js';

const Tab = {
  setup() {
    const rows = ref(products());
    const sortRows = () => rows.value.reverse();
    document.addEventListener('keydown', sortRows);
    onUnmounted(() => document.removeEventListener('keydown', sortRows));
    return () =>
      h(
        'ul',
        { id: 'view' },
        rows.value.map(({ name }) => h('li', name)),
      );
  },
};
const Empty = { render: () => h('p') };
const [key, isOpen] = [ref(0), ref(false)];
const render = () => h(KeepAlive, FIXED ? { max: 80 } : {}, [isOpen.value ? h(Tab, { key: key.value }) : h(Empty)]);
createApp({ render }).mount(app);
toggles(
  () => {
    key.value++;
    isOpen.value = true;
  },
  () => {
    isOpen.value = false;
  },
);
