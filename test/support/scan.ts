import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { root, runCli, tempProject } from './cli.js';

/** Scans with `--format json`. `result` is the first one. */
export async function scanJson(args, options = {}) {
  const run = await runCli(['scan', ...args, '--format', 'json'], options);
  if (!run.stdout) throw new Error(`no report (exit ${run.code}): ${run.stderr}`);
  const report = JSON.parse(run.stdout);
  return { ...run, report, result: report.results[0] };
}

/** Scans one scenario, given as text, in a project of its own. */
export function scanSource(source, args = [], { files = {}, name = 'a.scenario.mjs', env = {} } = {}) {
  return scanJson([name, ...args], { cwd: tempProject({ [name]: source, ...files }), env });
}

/** Enough for a verdict on a leak in every iteration, from a single series of snapshots. */
export const BRIEF = ['--warmup', '50', '--iterations', '200'];

export function fixture(name, variant) {
  const file = fs
    .readdirSync(path.join(root, 'fixtures', name))
    .find((entry) => entry.startsWith(`${variant}.scenario.`));
  return `fixtures/${name}/${file}`;
}

export function lineAt({ file, line }, folder = root) {
  return fs.readFileSync(path.join(folder, file), 'utf8').split('\n')[line - 1];
}

/** The path up to the reference that is marked for removal. */
export function marked({ steps }) {
  return steps
    .slice(0, steps.findIndex((step) => step.remove) + 1)
    .map((step) => step.text)
    .join(' ');
}

/**
 * Each leaky fixture gives one finding like this, and its fix gives none. Most leaks are scanned briefly, to keep the
 * suite short; those with `args: []`, and the fixes, with default settings. Only the `usual` ones run without `MATRIX=1`.
 */
export function testPairs(usual, all) {
  const pairs = Object.fromEntries(Object.entries(all).filter(([name]) => process.env.MATRIX || usual.includes(name)));
  const flagsOf = (name, variant) => pairs[name].args ?? (variant === 'leaky' ? BRIEF : []);
  const scans = new Map();
  /** Fixtures with the same flags share one command. */
  const scanned = async (name, variant) => {
    const key = String([variant, flagsOf(name, variant)]);
    const files = Object.keys(pairs)
      .filter((other) => String(flagsOf(other, variant)) === String(flagsOf(name, variant)))
      .map((other) => fixture(other, variant));
    if (!scans.has(key)) scans.set(key, scanJson([...files, ...flagsOf(name, variant), '--jobs', '1']));
    const { code, report } = await scans.get(key);
    return { code, result: report.results.find((result) => result.name === fixture(name, variant)) };
  };
  for (const [name, { cut, made, args: _, ...expected }] of Object.entries(pairs)) {
    test(`${name}: the leak is one finding that names its cause`, async () => {
      const { code, result } = await scanned(name, 'leaky');
      expect(result).toMatchObject({ verdict: 'leaking', leaks: [{ hint: expect.any(String), ...expected }] });
      expect(code).toBe(1);
      const [leak] = result.leaks;
      if (cut) expect(leak.holders.map(marked).sort()).toEqual([cut].flat());
      if (made) expect(lineAt(leak.createdAt[0])).toContain(made);
      expect(JSON.stringify(leak)).not.toMatch(/Leakhound|dist\/esm|system \//);
    });

    test(`${name}: the fix is clean`, async () => {
      const { code, result } = await scanned(name, 'fixed');
      expect(result).toMatchObject({ verdict: 'clean', leaks: [] });
      expect(code).toBe(0);
    });
  }
}
