// Prepared statements in WebAssembly that are never freed. Expect: context
import initSqlJs from 'sql.js';

const leaky = process.env.VARIANT !== 'fixed';

export default {
  setup: async () => new (await initSqlJs()).Database(),
  run(db, i) {
    const statement = db.prepare('select ? + 1');
    statement.get([i]);
    if (!leaky) statement.free();
  },
};
