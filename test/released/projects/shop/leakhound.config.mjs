import { defineConfig } from 'leakhound';

export default defineConfig({
  scenarios: ['*.scenario.mjs', 'fixtures/*/leaky.scenario.*'],
  iterations: 200,
  warmup: 50,
  duration: '2min',
  timeout: '1min',
  jobs: 2,
  ignore: [
    { class: 'Template', holder: /^templates\b/, reason: 'One for each page of the shop' },
    { resource: 'watcher', reason: 'Only in development' },
    { package: 'old-logger', reason: 'Fixed in its next version' },
  ],
  budget: 1,
  baseline: 'known-leaks.json',
  output: 'leaks.xml',
});
