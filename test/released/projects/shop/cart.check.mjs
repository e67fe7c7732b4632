import { EventEmitter } from 'node:events';
import net from 'node:net';
import { test } from 'node:test';
import { track } from 'leakhound';
import { detectLeaks } from 'leakhound/node-test';

detectLeaks();

const bus = new EventEmitter();
const Lease = track(
  class Lease {
    release() {}
  },
);
const Cart = track(
  class Cart {
    constructor() {
      this.onPrice = (price) => {
        this.price = price;
      };
      bus.on('price', this.onPrice);
    }

    close() {}
  },
);

function borrow() {
  return new Lease();
}

test('leaves a lease undisposed', () => void borrow());
test('leaves a cart listening', () => new Cart().close());
test('leaves an interval running', () => void setInterval(function poll() {}, 60_000).unref());
test('leaves a server open', () => new Promise((done) => net.createServer().listen(0, '127.0.0.1', done).unref()));
