fetch('orders/1').then(async (response) => postMessage(await response.json()));
