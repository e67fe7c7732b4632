// A loop that returns its own next promise, and so builds a chain. Expect: pending reaction
const leaky = process.env.VARIANT !== 'fixed';
export default {
  setup() {
    const state = {};
    const next = () =>
      new Promise((resolve) => {
        state.wake = resolve;
      });
    const poll = () => next().then(leaky ? poll : () => void poll());
    poll();
    return state;
  },
  async run(state) {
    state.wake();
    await new Promise(setImmediate);
  },
};
