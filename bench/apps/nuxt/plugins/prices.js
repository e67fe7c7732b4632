const currency = ref('EUR');

export default defineNuxtPlugin(() => {
  const prices = { currency: currency.value };
  const stop = watch(currency, function onCurrency(next) {
    prices.currency = next;
  });
  if (process.env.VARIANT === 'fixed') useNuxtApp().hook('app:rendered', () => stop());
  return { provide: { prices } };
});
