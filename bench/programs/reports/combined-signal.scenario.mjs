// A signal made by AbortSignal.any() stays for as long as it has a listener. Expect: gcPersistentSignals
// https://github.com/nodejs/node/issues/64476
const leaky = process.env.VARIANT !== 'fixed';

const server = new AbortController();

export default () => {
  const request = new AbortController();
  const signal = leaky ? AbortSignal.any([server.signal, request.signal]) : request.signal;
  signal.addEventListener('abort', function onAbort() {});
};
