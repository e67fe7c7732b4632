import { WEB_ADDRESS } from '../../sources/source-map.js';
import type { FindLinksOptions } from '../browser/scenarios/find-links.js';
import type { Link } from '../browser/scenarios/link-scenario.js';
import { findScenarios } from './find-scenarios.js';

/** An address without a scheme. It is treated as an address so that the error can say what it lacks. */
const BARE_HOST = /^(localhost|[\d.]+):\d+/;

/** Finds the scenario files that the inputs name, and the links on the pages of inputs that are web addresses. */
export async function findTargets(
  inputs: readonly string[],
  cwd: string,
  options: FindLinksOptions,
): Promise<(string | Link)[]> {
  const urls = inputs.filter((input) => WEB_ADDRESS.test(input) || BARE_HOST.test(input));
  const others = inputs.filter((input) => !urls.includes(input));
  if (urls.length === 0) return findScenarios(others, cwd);
  const files = others.length > 0 ? await findScenarios(others, cwd) : [];
  const { findLinks } = await import('../browser/scenarios/find-links.js');
  return [...files, ...(await findLinks(urls, options))];
}
