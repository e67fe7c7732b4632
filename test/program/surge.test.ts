import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { Surge } from '../../src/subjects/program/by-time/surge.js';
import { TickingSubject } from '../../src/subjects/program/by-time/ticking-subject.js';
import { startCli, tempProject } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';
import { resultsOf } from './programs.js';

const second = (share) => ({ cpuMs: share * 1000, ms: 1000 });

test.each([
  ['a load that comes after an idle warm-up', [1, 0.01], [0.01, 0.9, 0.9], 0, true],
  ['a load that was there in the warm-up', [0.01, 0.5], [0.9, 0.9, 0.9], 0, false],
  ['short bursts', [1, 0.01], [0.9, 0.01, 0.9, 0.01], 0, false],
  ['a light load', [1, 0.01], [0.2, 0.2, 0.2], 0, false],
  ['a load like the one that it began again for', [0.01, 0.01], [0.9, 0.9, 0.9], 0.8, false],
])('%s', (_, warmUp, later, known, isSurge) => {
  const surge = new Surge(known);
  for (const share of warmUp) surge.warmUp(second(share));
  for (const share of later) surge.see(second(share));
  expect(surge.signal.aborted).toBe(isSurge);
});

test('a load that has gone by the end of the second warm-up has dried up', async () => {
  const idle = { glance: async () => ({ cpuMs: 0 }), settle: async () => {} };
  const subject = new TickingSubject(idle, 1000, new AbortController().signal, new Surge(0.9));
  await subject.settle();
  for (let reading = 0; reading < 3; reading++) {
    await subject.advance(22);
    await subject.glance();
  }
  expect(subject.fellIdle).toBe(true);
});

matrixTest('a watch begins again when the load comes late, and finds the leak under it', async () => {
  const source = `import { pbkdf2 } from 'node:crypto';
    import fs from 'node:fs';
    const jobs = [];
    let hashing = 0;
    setInterval(() => {
      if (fs.existsSync('leak')) jobs.push({ rows: new Array(100).fill(0) });
      else if (fs.existsSync('load'))
        for (; hashing < 4; hashing++) pbkdf2('a', 'b', 50_000, 32, 'sha256', () => hashing--);
    }, 5);`;
  const cwd = tempProject({ 'main.js': source });
  const args = ['run', '-v', '-f', 'json', '--duration', '16s', '--', 'node', 'main.js'];
  const { printed, done } = startCli(args, { cwd });
  await printed(/measuring at/);
  fs.writeFileSync(path.join(cwd, 'load'), '');
  await printed(/measuring at.*warming up at/s);
  fs.writeFileSync(path.join(cwd, 'leak'), '');
  expect(resultsOf(await done)).toMatchObject([
    { verdict: 'leaking', notes: expect.arrayContaining([expect.stringMatching(/^Its load rose after/)]) },
  ]);
});
