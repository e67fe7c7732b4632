import { createHash } from 'node:crypto';
import { InputError } from '../portable/errors.js';
import type { Report } from '../result/result.js';

export type Shard = NonNullable<Report['shard']>;

/** No CI matrix is larger, and the limit bounds the error message, which lists every missing shard. */
const MAX_SHARDS = 1000;

export function parseShard(text: string): Omit<Shard, 'suite'> {
  const [index, total] = /^\s*(\d+)\s*\/\s*(\d+)\s*$/.exec(text)?.slice(1).map(Number) ?? [];
  if (index >= 1 && index <= total && total <= MAX_SHARDS) return { index, total };
  throw new InputError('BAD_SHARD', `--shard must be like 2/4, counting from 1, not "${text}".`);
}

/** Assigns scenarios to shards in turn, in order of their names, which must be the same on every machine. */
export function takeShard<Scenario>(
  scenarios: Scenario[],
  nameOf: (scenario: Scenario) => string,
  { index, total }: Omit<Shard, 'suite'>,
): { scenarios: Scenario[]; shard: Shard } {
  const names = scenarios.map(nameOf).sort();
  const own = new Set(names.filter((_, position) => position % total === index - 1));
  const suite = createHash('sha256').update(names.join('\n')).digest('hex').slice(0, 12);
  return { scenarios: scenarios.filter((scenario) => own.has(nameOf(scenario))), shard: { index, total, suite } };
}

/** Throws unless every suite that was split is there in full, each shard once. */
export function assertAllShards(reports: { file: string; report: Report }[]): void {
  const suites = new Map<string, { total: number; files: Map<number, string> }>();
  for (const {
    file,
    report: { shard },
  } of reports) {
    if (!shard) continue;
    const key = `${shard.suite}/${shard.total}`;
    const suite = suites.get(key) ?? { total: shard.total, files: new Map<number, string>() };
    const twin = suite.files.get(shard.index);
    if (twin)
      throw new InputError(
        'DUPLICATE_SHARD',
        `${twin} and ${file} are both shard ${shard.index}/${shard.total}. Give each shard once.`,
      );
    suite.files.set(shard.index, file);
    suites.set(key, suite);
  }
  for (const { total, files } of suites.values()) {
    const missing = Array.from({ length: total }, (_, position) => position + 1).filter((index) => !files.has(index));
    if (missing.length === 0) continue;
    const list = missing.map((index) => `${index}/${total}`).join(', ');
    const cause =
      suites.size > 1
        ? `The other reports were split differently, or from other scenarios, than ${[...files.values()].join(', ')}.`
        : 'Check that every job of the matrix ran and uploaded its report.';
    throw new InputError(
      'MISSING_SHARD',
      `${missing.length > 1 ? `Shards ${list} are` : `Shard ${list} is`} missing. ${cause}`,
    );
  }
}
