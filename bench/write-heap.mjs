// Builds a heap of one of several shapes and writes its snapshot. Scale 1 makes about 120 MB of file.
//   node --max-old-space-size=16000 bench/write-heap.mjs SHAPE SCALE FILE
import { EventEmitter } from 'node:events';
import v8 from 'node:v8';

let state = 1;
function random(below) {
  state = (state * 48271) % 2147483647;
  return state % below;
}

class Room extends EventEmitter {
  members = new Set();
}

class Connection {
  constructor(number, room) {
    this.name = `guest-${number}`;
    this.room = room;
    this.outbox = [{ kind: 'welcome', to: this }, { kind: `topic ${number % 40}` }];
    room.members.add(this);
    room.on('message', (message) => this.outbox.push(message));
  }
}

class CachedPage {
  constructor(json) {
    this.body = JSON.parse(json);
  }
}

class Vertex {
  links = [];
  previous = undefined;
}

const SHAPES = {
  /** Many small objects, closures and cycles, made in order. */
  chat(scale) {
    const rooms = new Map();
    for (let number = 0; number < 136_000 * scale; number++) {
      const key = `room-${number >> 3}`;
      if (!rooms.has(key)) rooms.set(key, new Room());
      new Connection(number, rooms.get(key));
    }
    return rooms;
  },

  /** Mostly text, with escapes and characters beyond ASCII. */
  pages(scale) {
    const words = [
      'café',
      'delivery',
      '"quoted"',
      'straße',
      'invoice',
      'warehouse',
      'line\nbreak',
      '注文',
      'and',
      'the',
    ];
    const text = (length) => Array.from({ length }, () => words[random(words.length)]).join(' ');
    const cache = {};
    for (let number = 0; number < 92_000 * scale; number++) {
      const page = {
        title: text(8),
        html: text(60),
        headers: { type: 'text/html; charset=utf-8', etag: `W/${number}` },
      };
      cache[`/articles/${number}`] = new CachedPage(JSON.stringify(page));
    }
    return cache;
  },

  /** Random links, which defeat the processor's caches, and one chain through all vertices. */
  tangle(scale) {
    const vertices = Array.from({ length: 400_000 * scale }, () => new Vertex());
    for (const [number, vertex] of vertices.entries()) {
      vertex.previous = vertices[number - 1];
      vertex.links = [0, 1, 2].map(() => vertices[random(vertices.length)]);
    }
    return vertices.at(-1);
  },
};

const [shape, scale, file] = process.argv.slice(2);
globalThis.held = SHAPES[shape](Number(scale));
v8.writeHeapSnapshot(file);
