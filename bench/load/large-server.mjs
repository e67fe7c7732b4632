// A server with HEAP_MB of small objects that stay. With LEAK=1 it also keeps a Visit for each request.
// With SNAPSHOT=file it writes one snapshot, prints how long that took, and ends.
import fs from 'node:fs';
import http from 'node:http';
import v8 from 'node:v8';

const { HEAP_MB, LEAK, PORT, SNAPSHOT } = process.env;

const articles = new Map();
for (let id = 0; id < HEAP_MB * 2500; id++) {
  const text = { title: `Article ${id} in the archive`, summary: `${id} `.repeat(24) };
  articles.set(id, { id, ...JSON.parse(JSON.stringify(text)), author: { id: id % 500 }, links: [id + 1, id + 2] });
}

class Visit {
  constructor(url) {
    this.url = url;
    this.at = Date.now();
  }
}
const visits = new Map();

const peak = () => /VmHWM:\s*(\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1] * 1024;
const report = (more) => console.log(`figures ${JSON.stringify({ peak: peak(), ...more })}`);

if (SNAPSHOT) {
  const began = performance.now();
  v8.writeHeapSnapshot(SNAPSHOT);
  report({ ms: performance.now() - began, articles: articles.size });
} else {
  let served = 0;
  const serve = ({ url }, response) => {
    visits.set(url, new Visit(url));
    response.end(JSON.stringify(articles.get(served++ % articles.size)));
    if (!LEAK) visits.delete(url);
  };
  const { heapUsed } = process.memoryUsage();
  const startedAt = Date.now();
  http.createServer(serve).listen(PORT, '127.0.0.1', () => console.log('listening'));
  process.on('SIGTERM', () => process.exit(report({ heapUsed, startedAt })));
}
