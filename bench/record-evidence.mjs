// Adds the evidence of real scans to those that test/verdict/recorded.test.ts replays.
//   leakhound scan a.scenario.ts -v --format json > report.json
//   node bench/record-evidence.mjs clean|leaking 'what the program is' report.json
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';

const FILE = path.join(import.meta.dirname, '../test/verdict/recorded.jsonl');

const [truth, name, report] = process.argv.slice(2);
if (!['clean', 'leaking'].includes(truth) || !report) {
  console.error("usage: node bench/record-evidence.mjs clean|leaking 'what the program is' report.json");
  process.exit(2);
}
const [{ evidence }] = JSON.parse(fs.readFileSync(report, 'utf8')).results;
if (!evidence) throw new Error(`${report} has no evidence. Scan with -v.`);

/** Texts decide nothing, and may have paths in them. */
function withoutTexts(key, value) {
  if (key === 'key') return createHash('sha1').update(value).digest('hex').slice(0, 8);
  return ['label', 'sign', 'unfinished'].includes(key) ? key : value;
}
fs.appendFileSync(FILE, `${JSON.stringify({ name, truth, evidence }, withoutTexts)}\n`);
