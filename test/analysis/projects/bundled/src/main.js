import { loadProduct } from './catalog.js';

class Basket {}
const callbacks = [];
function watch(basket) {
  callbacks.push(function onPrice() {
    return basket instanceof Basket;
  });
}
globalThis.work = (id) => [watch(new Basket()), loadProduct(id), callbacks];
