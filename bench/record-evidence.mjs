// Adds the evidence of real scans to those that test/verdict/recorded.test.ts replays.
//   leakhound scan a.scenario.ts -v --format json > report.json
//   node bench/record-evidence.mjs clean|leaking 'what the program is' report.json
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
const withoutTexts = (key, value) => (['label', 'sign', 'unfinished'].includes(key) ? key : value);
fs.appendFileSync(FILE, `${JSON.stringify({ name, truth, evidence }, withoutTexts)}\n`);
