const leaky = process.argv.includes('leaky');
const history = [];

class Reading {
  at = new Date();
  memory = process.memoryUsage.rss();
}

setInterval(function poll() {
  history.push(new Reading());
  if (!leaky && history.length > 10) history.shift();
  if (process.argv.includes('chatty')) console.log(history.at(-1));
}, 10);
console.log('listening');
