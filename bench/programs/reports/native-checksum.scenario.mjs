// @node-rs/crc32 1.5.1 loses native memory in each call, and the heap stays level. Expect: native
// https://github.com/napi-rs/node-rs/issues/655
import { createRequire } from 'node:module';

const leaky = process.env.VARIANT !== 'fixed';
const { crc32c } = createRequire(import.meta.url)(leaky ? 'crc32-leaky' : '@node-rs/crc32');

const frame = Buffer.alloc(512);

export default (_, i) => {
  frame.writeUInt32BE(i);
  crc32c(frame);
};
