// A promise that never settles keeps the result of each race that it was in. Expect: cancelled
// https://github.com/nodejs/node/issues/17469
const leaky = process.env.VARIANT !== 'fixed';

const cancelled = new Promise(() => {});
const receive = async (offset) => ({ offset, body: `message ${offset}` });

export default (_, i) => Promise.race([receive(i), leaky ? cancelled : new Promise(() => {})]);
