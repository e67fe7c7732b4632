export class ProductView {
  constructor(id) {
    this.id = id;
  }
}
const viewCache = new Map();
export function loadProduct(id) {
  if (!viewCache.has(id)) viewCache.set(id, new ProductView(id));
  return viewCache.get(id) instanceof ProductView;
}
