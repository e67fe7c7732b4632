// A server that loads itself. Beside its caches it has the leaks that LEAKS names.
import { EventEmitter } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';

const leaks = (name) => (process.env.LEAKS ?? '').includes(name);
const MAX_PAGES = 5e6;
const sessions = new Map();
const pages = new Map();
const recent = new Map();
const overfull = new Set();
const news = new EventEmitter().setMaxListeners(0);
const table = {};

class Session {
  data = new Array(200).fill(0);
}

function serve({ url }, response) {
  const key = `secret-${url}`;
  if (url.startsWith('/users/') && leaks('map')) sessions.set(key, new Session());
  if (url.startsWith('/feed/') && leaks('listener')) news.on('story', function onStory() {});
  if (leaks('interval')) setInterval(() => key, 3_600_000).unref();
  if (leaks('descriptor') && url.endsWith('00')) fs.openSync(process.execPath);
  if (leaks('dictionary')) table[key] = new Array(5000).fill(0);
  if (leaks('overfull') && overfull.add(key).size > 100) overfull.delete('the wrong key');
  if (overfull.size > 100) overfull.delete('another wrong key');
  pages.set(key, new Array(200).fill(0));
  if (pages.size > MAX_PAGES) pages.delete(pages.keys().next().value);
  recent.set(key, 1);
  response.end();
}

// The entries that go are the oldest, though fewer than come.
const trim = (map) => [...map.keys()].slice(0, 20).map((key) => map.delete(key));
setInterval(() => trim(recent), 200).unref();

const server = http.createServer(serve).listen(0, '127.0.0.1', async () => {
  const agent = new http.Agent({ keepAlive: true });
  for (let i = 0; ; i++) {
    const path = i % 2 ? `/users/${i}/cart` : `/feed/${i}`;
    await new Promise((done) =>
      http.get({ ...server.address(), host: '127.0.0.1', path, agent }, (r) => r.resume().on('end', done)),
    );
    await new Promise((done) => setTimeout(done, 1));
  }
});
