// p-timeout 6.1.2 leaves its listener on the signal. Expect: draining
// https://github.com/sindresorhus/p-timeout/issues/42
import { setMaxListeners } from 'node:events';

const leaky = process.env.VARIANT !== 'fixed';
const { default: withDeadline } = await import(leaky ? 'p-timeout-leaky' : 'p-timeout');

const draining = new AbortController();
setMaxListeners(0, draining.signal);

export default (_, i) => withDeadline(Promise.resolve({ row: i }), { milliseconds: 500, signal: draining.signal });
