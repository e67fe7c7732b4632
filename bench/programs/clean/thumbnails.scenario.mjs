// libvips has threads and a cache of operations, all outside the heap.
import sharp from 'sharp';

export default async (_, i) => {
  const background = { r: i % 256, g: (i >> 8) % 256, b: 90 };
  const photo = await sharp({ create: { width: 160, height: 120, channels: 3, background } })
    .jpeg()
    .toBuffer();
  await sharp(photo).resize(40).png().toBuffer();
};
