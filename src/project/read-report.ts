import path from 'node:path';
import { Validator } from '@cfworker/json-schema';
import { isRecord, readJson } from '../input/read-text.js';
import { InputError } from '../portable/errors.js';
import { type Report, toReport } from '../result/result.js';
import { packageRoot } from '../runtime/own-files.js';

let validator: Validator | undefined;

/** Reads a JSON report and validates it against the schema that the package ships. */
export function readReport(file: string): Report {
  const reject = (problem: string) => new InputError('BAD_REPORT', `${file} ${problem}`);
  const stored = readJson(file, 'the report');
  if (!isRecord(stored) || typeof stored.schemaVersion !== 'number') {
    throw reject('is not a leakhound report: it has no number for schemaVersion. Write one with --output report.json.');
  }
  if (stored.schemaVersion !== 1) {
    throw reject(`has schemaVersion ${stored.schemaVersion}, and this leakhound reads 1. Upgrade leakhound.`);
  }
  if ('classes' in stored) throw reject('comes from "analyze", which gives no verdict to merge.');
  validator ??= new Validator(
    readJson(path.join(packageRoot, 'schema/report.schema.json'), 'the schema') as object,
    '7',
  );
  const { errors } = validator.validate(stored);
  // The errors lead from the whole report down to the value at fault.
  const [fault] = errors.filter(({ keyword }) => !['properties', 'items', '$ref'].includes(keyword));
  if (errors.length > 0) throw reject(`is damaged at ${fault.instanceLocation.slice(1) || '/'}: ${fault.error}`);
  const report = stored as unknown as Report;
  const { results, shard } = report;
  if (shard && shard.index > shard.total) throw reject(`is damaged: there is no shard ${shard.index}/${shard.total}.`);
  if (results.length === 0 && !shard) throw reject('has no results.');
  const contradictory = results.some(({ verdict, leaks }) => verdict === 'clean' && leaks.length > 0);
  if (contradictory || (results.length > 0 && toReport(results).verdict !== report.verdict)) {
    throw reject('is damaged: a verdict in it does not follow from its findings.');
  }
  for (const leak of results.flatMap((result) => [...result.leaks, ...(result.undecided ?? []), ...result.ignored])) {
    for (const holder of leak.holders) holder.fingerprint ??= `${leak.fingerprint} ${holder.text}`;
  }
  return report;
}
