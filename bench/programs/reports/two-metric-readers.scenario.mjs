// With two readers, sdk-metrics 1.17.0 sets each collection aside for one that never asks. Expect: _unreportedAccumulations
// https://github.com/open-telemetry/opentelemetry-js/issues/4115
import { createRequire } from 'node:module';

const leaky = process.env.VARIANT !== 'fixed';
const sdk = createRequire(import.meta.url)(leaky ? 'sdk-metrics-leaky' : '@opentelemetry/sdk-metrics');

class Scraper extends sdk.MetricReader {
  async onForceFlush() {}
  async onShutdown() {}
}

export default {
  setup() {
    const provider = new sdk.MeterProvider();
    const scrapers = [new Scraper(), new Scraper()];
    for (const scraper of scrapers) provider.addMetricReader(scraper);
    return { provider, scrapers, sales: provider.getMeter('shop').createCounter('sales') };
  },
  async run({ scrapers, sales }, i) {
    sales.add(1, { till: i % 4 });
    if (i % 10 === 0) for (const scraper of scrapers) await scraper.collect();
  },
  teardown: ({ provider }) => provider.shutdown(),
};
