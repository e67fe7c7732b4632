import { quoteFor } from '../../../lib/quotes.js';

export const dynamic = 'force-dynamic';

export default async function Item({ params }) {
  const { id } = await params;
  const { sku, tiers } = quoteFor(id);
  return (
    <p>
      {sku} costs {tiers.join(', ')}
    </p>
  );
}
