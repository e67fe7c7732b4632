import { track } from 'leakhound';
import { allowLeaks, detectLeaks } from 'leakhound/vitest';
import { expect } from 'vitest';

const Cart = track(class Cart {});
detectLeaks({ allow: [Cart, 'interval'] });
allowLeaks(Cart, 2);
await expect(() => new Cart()).toBeLeakFree();
await expect(() => new Cart()).not.toBeCollected();
await expect(() => {}).toNotGrow({ iterations: 100 });
