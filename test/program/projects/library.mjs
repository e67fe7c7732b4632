// A service with three planted leaks, each behind a flag in LEAKS: on an abort, on a failure, and in a timer's job.
import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import express from 'express';
import { WebSocketServer } from 'ws';

const leaks = (name) => (process.env.LEAKS ?? '').includes(name);
const news = new EventEmitter().setMaxListeners(0);
const [loans, reminders, due] = [new Map(), [], []];
const book = { id: randomUUID(), title: 'Emma' };
let loanCount = 0;

const shelves = express.Router();
shelves.get('/books.csv', async (_, response) => {
  const onNews = () => response.write('stale\n');
  news.on('story', onNews);
  response.once(leaks('abort') ? 'finish' : 'close', () => news.off('story', onNews));
  response.write('title\n');
  await sleep(3);
  response.end('Emma\n');
});

const app = express().use(express.json());
app.get('/away', (_, response) => response.redirect(`http://127.0.0.1:${process.env.OTHER_PORT}/`));
app.post('/login', (_, response) => response.json({ token: 'open-sesame' }));
app.use((request, response, next) =>
  request.headers.authorization === 'Bearer open-sesame' ? next() : response.sendStatus(401),
);
app.use('/shelves/:shelf', shelves);
app.get('/books', (_, response) => response.json([book]));
app.get('/books/:id', ({ params }, response) =>
  params.id === book.id ? response.json(book) : response.sendStatus(404),
);
app.get('/search', ({ query }, response) => response.sendStatus(query.q ? 200 : 400));
app.get('/staff', (_, response) => response.sendStatus(403));
app.get('/events', (_, response) => response.writeHead(200, { 'content-type': 'text/event-stream' }).write(': hi\n\n'));
app.post('/loans', ({ body }, response) => {
  const id = ++loanCount;
  loans.set(id, { ...body, pages: new Array(100).fill(id) });
  const fails = id % 10 === 0;
  if (!fails || !leaks('failure')) loans.delete(id);
  if (leaks('job')) due.push(id);
  response.sendStatus(fails ? 502 : 201);
});
app.use((_error, _request, response, _next) => response.sendStatus(400));

setInterval(function sendReminders() {
  for (const id of due.splice(0)) reminders.push({ id });
}, 5);
const server = app.listen(process.env.PORT ?? 0, '127.0.0.1');
new WebSocketServer({ server }).on('connection', (socket) => socket.on('error', () => {}).send('hello'));
