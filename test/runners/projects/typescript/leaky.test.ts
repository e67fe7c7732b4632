import { logIn } from './session';

test('fails: retained', () => {
  logIn('a').close(false);
});
