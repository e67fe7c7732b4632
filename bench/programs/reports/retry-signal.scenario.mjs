// p-retry 5 leaves its listener on the signal. Expect: draining
// https://github.com/sindresorhus/p-retry/issues/71
import { setMaxListeners } from 'node:events';

const leaky = process.env.VARIANT !== 'fixed';
const { default: retry } = await import(leaky ? 'p-retry-leaky' : 'p-retry');

const draining = new AbortController();
setMaxListeners(0, draining.signal);

export default (_, i) => retry(async () => ({ row: i }), { retries: 2, signal: draining.signal });
