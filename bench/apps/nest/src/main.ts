import { NestFactory } from '@nestjs/core';
import { Shop } from './shop';

NestFactory.create(Shop, { logger: false }).then((app) => app.listen(Number(process.env.PORT), '127.0.0.1'));
