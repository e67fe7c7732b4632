// debug 4.1 lists every logger that it has made. Expect: instances
// https://github.com/debug-js/debug/issues/678
const leaky = process.env.VARIANT !== 'fixed';
const { default: createLogger } = await import(leaky ? 'debug-leaky' : 'debug');

export default (_, i) => createLogger(`worker:${i % 8}`)('picked up job %d', i);
