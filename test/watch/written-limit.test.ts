import { expect, test } from 'vitest';
import { Sources } from '../../src/sources/sources.js';
import { writtenLimit } from '../../src/watch/findings/written-limit.js';
import { tempProject } from '../support/cli.js';

const OTHER_CACHE = 'if (pages.size > MAX_PAGES) pages.delete(oldest);';

test.each([
  ['nothing removes from it', OTHER_CACHE, undefined],
  ['it is only cleaned up after use', `try { work(); } finally { users.delete(id); }\n${OTHER_CACHE}`, undefined],
  [
    'its size is compared with a constant',
    'const MAX = 5_000;\nif (users.size > MAX) users.delete(oldest);',
    { entries: 5000 },
  ],
  ['its size is compared with an option', 'if (users.size > options.most) users.delete(oldest);', {}],
  ['a timer removes each entry', 'setTimeout(() => users.delete(id), 600_000);', {}],
  ['a sweeper walks it', 'function sweep() { for (const [id, at] of users) if (isOld(at)) users.delete(id); }', {}],
  ['an entry is dropped once it has expired', 'if (entry.expiresAt < now) {\n users.delete(id);\n}', {}],
])('the limit of a Map is read from its source when %s', (_, code, expected) => {
  const sources = new Sources(tempProject({ 'a.js': `const users = new Map();\nusers.set(id, user);\n${code}\n` }));
  expect(writtenLimit([{ name: '', file: 'a.js', line: 2, column: 7 }], 'users', sources)).toEqual(expected);
});
