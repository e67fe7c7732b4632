// A label with a new value for each request. Expect: hashMap
import { Histogram } from 'prom-client';

const leaky = process.env.VARIANT !== 'fixed';

const latency = new Histogram({ name: 'latency', help: 'Seconds', labelNames: ['route'] });

export default (_, i) => latency.observe({ route: leaky ? `/orders/${i}` : '/orders/:id' }, 0.1);
