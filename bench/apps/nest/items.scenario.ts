import type { INestApplicationContext } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Items, Shop } from './src/shop';

export default {
  setup: () => NestFactory.createApplicationContext(Shop, { logger: false }).then((app) => ({ app })),
  run: ({ app }: { app: INestApplicationContext }, i: number) => app.get(Items).show(String(i)),
  teardown: ({ app }: { app: INestApplicationContext }) => app.close(),
};
