// A new Vue app for each request, rendered on the server.
import { computed, createSSRApp, h, ref } from 'vue';
import { renderToString } from 'vue/server-renderer';

export default (_, i) =>
  renderToString(
    createSSRApp({
      setup() {
        const n = ref(i);
        const twice = computed(() => n.value * 2);
        return () => h('p', twice.value);
      },
    }),
  );
