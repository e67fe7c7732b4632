class Quote {
  constructor(sku) {
    this.sku = sku;
    this.tiers = [1, 10, 100].map((amount) => amount * sku.length);
  }
}

const recentQuotes = new Map();

export function quoteFor(sku) {
  if (!recentQuotes.has(sku)) recentQuotes.set(sku, new Quote(sku));
  const [oldest] = recentQuotes.keys();
  if (process.env.VARIANT === 'fixed' && recentQuotes.size > 200 && oldest !== sku) recentQuotes.delete(oldest);
  return recentQuotes.get(sku);
}
