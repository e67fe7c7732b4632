// Many zlib and Brotli calls at once, which fragment the native heap.
import { promisify } from 'node:util';
import zlib from 'node:zlib';

const [deflate, inflate, brotli] = [zlib.deflate, zlib.inflate, zlib.brotliCompress].map(promisify);
const quick = { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 4 } };

export default (_, i) => {
  const text = `line ${i}\n`.repeat(200);
  return Promise.all([brotli(text, quick), ...[1, 6, 9].map((level) => deflate(text, { level }).then(inflate))]);
};
