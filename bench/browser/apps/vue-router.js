// Also an app for `leakhound scan URL`: it has links.
import { createApp, h, onMounted, onUnmounted, ref } from 'vue';
import { createRouter, createWebHistory, RouterLink, RouterView } from 'vue-router';
import { app, products, toggles } from '../shell.js';

const Gallery = {
  setup() {
    const [rows, isNarrow] = [ref(products()), ref(false)];
    const query = matchMedia('(max-width: 600px)');
    const onWidth = ({ matches }) => {
      isNarrow.value = matches;
    };
    onMounted(() => query.addEventListener('change', onWidth));
    if (FIXED) onUnmounted(() => query.removeEventListener('change', onWidth));
    return () =>
      h(
        'ul',
        { id: 'view' },
        rows.value.map(({ name }) => h('li', name)),
      );
  },
};
const routes = [
  { path: '/', component: { render: () => ['/gallery', '/help'].map((to) => h(RouterLink, { to }, () => to)) } },
  { path: '/help', component: { render: () => h('p', 'Help') } },
  { path: '/gallery', component: Gallery },
];
const router = createRouter({
  history: createWebHistory(),
  routes,
  scrollBehavior: (_, __, saved) => saved ?? { top: 0 },
});
createApp(RouterView).use(router).mount(app);
toggles(
  () => router.push('/gallery'),
  () => router.back(),
);
