// A watcher on shared state outside any component. Expect: locale
import { ref, watch } from 'vue';

const leaky = process.env.VARIANT !== 'fixed';

const locale = ref('en');

export default (_, i) => {
  const stop = watch(locale, () => i);
  if (!leaky) stop();
};
