// A statement for each query, freed by the collector, on a table that keeps its size.
import Database from 'better-sqlite3';

export default {
  setup: () => new Database(':memory:').exec('create table stock (id integer primary key, note text)'),
  run(db, i) {
    db.prepare('replace into stock values (?, ?)').run(i % 500, `counted in round ${i}`);
    db.prepare('select note from stock where id = ?').get(i % 500);
  },
  teardown: (db) => void db.close(),
};
