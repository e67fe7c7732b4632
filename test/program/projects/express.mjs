import express from 'express';

const leaky = process.argv.includes('leaky');
const sessions = new Map();
let nextId = 0;

class Session {
  constructor(request) {
    this.id = nextId++;
    this.agent = request.get('host');
  }
}

const app = express();
app.get('/', (request, response) => {
  const session = new Session(request);
  sessions.set(session.id, session);
  if (!leaky) response.on('close', () => sessions.delete(session.id));
  response.json({ id: session.id });
});
app.listen(Number(process.env.PORT), '127.0.0.1', () => console.log('listening'));
