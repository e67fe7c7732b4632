import { EntitySchema, MikroORM } from '@mikro-orm/libsql';
import Fastify from 'fastify';

class Visit {
  constructor(item) {
    this.item = item;
  }
}

const schema = new EntitySchema({
  class: Visit,
  properties: { id: { type: 'number', primary: true }, item: { type: 'string' } },
});

export async function buildApp() {
  // In a file: a database in memory would grow by design.
  const orm = await MikroORM.init({ entities: [schema], dbName: 'visits.sqlite' });
  await orm.schema.refreshDatabase();
  await orm.em.execute('pragma synchronous = off');
  const shared = orm.em.fork();
  const app = Fastify();
  app.addHook('onClose', () => orm.close());
  app.get('/items/:id', async ({ params }) => {
    const em = process.env.VARIANT === 'fixed' ? orm.em.fork() : shared;
    const id = await em.insert(Visit, { item: params.id });
    return em.findOneOrFail(Visit, id);
  });
  return app;
}
