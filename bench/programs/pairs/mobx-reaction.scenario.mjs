// A reaction that is never disposed. Expect: observers_
import { autorun, observable } from 'mobx';

const leaky = process.env.VARIANT !== 'fixed';

const settings = observable({ theme: 'dark' });

export default (_, i) => {
  const dispose = autorun(() => `${settings.theme} ${i}`);
  if (!leaky) dispose();
};
