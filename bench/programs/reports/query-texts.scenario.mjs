// graphql-tag keeps the document of every query text. Expect: docCache
// https://github.com/apollographql/graphql-tag/issues/356
import { gql } from 'graphql-tag';

const leaky = process.env.VARIANT !== 'fixed';

export default (_, i) =>
  gql(leaky ? `{ invoice(number: ${i}) { total } }` : 'query ($number: Int) { invoice(number: $number) { total } }');
