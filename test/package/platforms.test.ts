// What differs on Windows, macOS and in containers, with the platform as an argument.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { toGlob } from '../../src/input/glob.js';
import { Reaper } from '../../src/reaper/reaper.js';
import { roomLeft } from '../../src/runtime/memory/available-memory.js';
import { hasSoundSyncHooks } from '../../src/runtime/module-hooks.js';
import { toPath } from '../../src/runtime/own-files.js';
import { loaderCacheTest } from '../../src/runtime/resources/loader-cache.js';
import { servedFile } from '../../src/sources/sources.js';
import { toSpawned } from '../../src/subjects/program/start/command-line.js';
import { tempProject } from '../support/cli.js';

test.each([
  ['file:///C:/shop/a%20b.js', 'C:\\shop\\a b.js'],
  ['file:///c%3A/shop/100%.js', 'c:\\shop\\100%.js'],
  ['file://host/share/a.js', '\\\\host\\share\\a.js'],
  ['file:///app/a%20b.js', '/app/a b.js'],
])('on Windows the script %s is the file %s', (script, file) => {
  expect(toPath(script, true)).toBe(file);
});

test("on Windows a page's source lies under the project, or where Vite says", () => {
  const served = (address) => servedFile(`http://localhost:5173${address}`, 'C:\\shop', path.win32);
  expect(served('/src/my%20cart.ts?t=1')).toBe('C:\\shop\\src\\my cart.ts');
  expect(served('/@fs/D:/lib/a.ts')).toBe('D:\\lib\\a.ts');
});

test('a backslash in a glob separates folders on Windows, and escapes elsewhere', () => {
  expect(toGlob('test\\**\\*.scenario.ts', path.win32)).toBe('test/**/*.scenario.ts');
  expect(toGlob('app/\\[id\\]/*.ts', path.posix)).toBe('app/\\[id\\]/*.ts');
});

test('on Windows a batch file gets its arguments through cmd.exe with nothing expanded', () => {
  const words = ['npm', 'start', '%PATH%', 'a & b', 'say "hi"', 'C:\\my app\\', ''];
  expect(toSpawned(words, 'win32', 'cmd.exe')).toEqual({
    file: 'cmd.exe',
    args: [
      '/d',
      '/e:on',
      '/v:off',
      '/s',
      '/c',
      '"npm start "%%cd:~,%PATH%%cd:~,%" "a & b" "say ""hi""" "C:\\my app\\\\" """',
    ],
    isVerbatim: true,
  });
  expect(toSpawned(['node', '%PATH%'], 'win32')).toEqual({ file: 'node', args: ['%PATH%'], isVerbatim: false });
  expect(() => toSpawned(['npm', 'a\nb'], 'win32')).toThrow('line break');
});

test.each([
  ['win32', 'is left alone, since its id may be in use again', true],
  ['linux', 'still has its group ended', false],
])('on %s a process that has ended %s', async (platform, _, survives) => {
  const reaper = new Reaper();
  const leader = spawn('sh', ['-c', 'cat <&3 & exit'], { detached: true, stdio: ['ignore', 'pipe', 'ignore', 'pipe'] });
  const kill = reaper.addProcess(leader, platform);
  const [input, output] = [leader.stdio[3].on('error', () => {}), leader.stdout.toArray()];
  await once(leader, 'exit');
  kill();
  await reaper.close();
  input.end('alive');
  expect(String(await output)).toBe(survives ? 'alive' : '');
});

test("where descriptors have no names, the loader's cache is known by its files", () => {
  const cached = `tsx-${process.geteuid()}/123`;
  const folder = tempProject({ [cached]: '', upload: '' });
  const isCache = (name) => {
    const fd = fs.openSync(path.join(folder, name), 'r');
    onTestFinished(() => fs.closeSync(fd));
    return loaderCacheTest(() => folder)(fd, undefined);
  };
  expect([cached, path.dirname(cached), 'upload'].map(isCache)).toEqual([true, true, false]);
});

test('hooks run in the same thread only where they work beside those of another', () => {
  const [before, since] = [
    ['20.20.0', '22.15.0', '22.22.2', '23.11.0', '24.11.0', '25.0.0'],
    ['22.22.3', '22.23.0', '24.11.1', '25.1.0', '26.0.0'],
  ];
  expect([...before, ...since].filter((version) => hasSoundSyncHooks(version))).toEqual(since);
});

const STAT = 'anon 100\nfile 700\nshmem 100\ninactive_file 200\nactive_file 400\nslab_reclaimable 50\n';

test.each([
  ['has both lists of cached files to give up', { 'memory.max': '1000', 'memory.high': 'max' }, 750],
  ['ends where it would be throttled', { 'memory.max': 'max', 'memory.high': '950' }, 700],
])('the room in a container %s', (_, limits, room) => {
  const files = { cgroup: '0::/\n', 'memory.current': '900', 'memory.stat': STAT, ...limits };
  expect(roomLeft((file) => files[path.basename(file)] ?? '', 1e9)).toBe(room);
});
