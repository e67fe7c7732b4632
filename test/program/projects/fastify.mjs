import { EventEmitter } from 'node:events';
import Fastify from 'fastify';

const leaky = process.argv.includes('leaky');
const prices = new EventEmitter().setMaxListeners(0);

const app = Fastify();
app.get('/', async () => {
  const quote = { total: 0 };
  const onChange = (price) => {
    quote.total = price;
  };
  prices.on('change', onChange);
  await new Promise(setImmediate);
  if (!leaky) prices.off('change', onChange);
  return quote;
});
await app.listen({ port: Number(process.env.PORT), host: '127.0.0.1' });
console.log('listening');
