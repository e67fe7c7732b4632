/** A program that writes a snapshot into the folder `process.argv[2]` before and after each of two rounds of work. */
export const SERIES_PROGRAM = `import fs from 'node:fs';
import v8 from 'node:v8';
class Session {
  constructor(number) {
    this.name = 'user ' + number;
  }
}
class Audit {}
const sessions = new Map();
const audits = [];
const [folder, kind] = process.argv.slice(2);
let number = 0;
globalThis.work = (round) => {
  for (let count = 0; count < 300; count++) {
    const session = new Session(number++);
    if (/leak|two|bounded/.test(kind) || (kind === 'once' && round === 2)) sessions.set(number, session);
    if (kind === 'bounded') sessions.delete(number - 100);
    if (kind === 'two') audits.push(new Audit());
  }
};
fs.mkdirSync(folder, { recursive: true });
const jobs = [];
let log = '';
for (const round of [1, 2, 3]) {
  work(round);
  if (kind === 'local') jobs.push(...Array.from({ length: 100 }, () => new Audit()));
  if (kind === 'text') for (let line = 0; line < 500; line++) log += 'line ' + line;
  v8.writeHeapSnapshot(folder + '/s' + round + '.heapsnapshot');
}
process.exitCode = Number(jobs.length + log.length < 0);`;
