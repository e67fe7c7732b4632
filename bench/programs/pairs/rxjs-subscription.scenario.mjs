// A subscription to a long-lived Subject. Expect: observers
import { map, Subject } from 'rxjs';

const leaky = process.env.VARIANT !== 'fixed';

const prices = new Subject();

export default (_, i) => {
  const subscription = prices.pipe(map((price) => price * i)).subscribe(() => {});
  if (!leaky) subscription.unsubscribe();
};
