import 'leakhound/jest';
import { logIn } from './session';

test('closes its session', async () => {
  await expect(() => logIn('a').close(true)).toBeLeakFree({ settleMs: 100 });
});
