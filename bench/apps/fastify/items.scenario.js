import { buildApp } from './app.js';

export default {
  setup: async () => ({ app: await buildApp() }),
  run: ({ app }, i) => app.inject(`/items/${i}`),
  teardown: ({ app }) => app.close(),
};
