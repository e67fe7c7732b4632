const { EventEmitter } = require('node:events');
const { track } = require('leakhound');

const bus = new EventEmitter();

const Lease = track(
  class Lease {
    release() {}
  },
);

const Cart = track(
  class Cart {
    total = 0;

    constructor({ forgetful = false } = {}) {
      this.forgetful = forgetful;
      this.onPrice = (price) => {
        this.total += price;
      };
      bus.on('price', this.onPrice);
    }

    close() {
      if (!this.forgetful) bus.off('price', this.onPrice);
    }
  },
);

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

module.exports = { Cart, Lease, bus, pause };
