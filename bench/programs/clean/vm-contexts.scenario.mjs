// A new context for each script.
import vm from 'node:vm';

export default (_, i) => vm.runInNewContext(`total + ${i}`, { total: 1 });
