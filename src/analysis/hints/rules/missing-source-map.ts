import type { Rule } from '../clues.js';

/** The setting that turns on source maps, looked up by each tool's output folder. */
const SETTINGS: [RegExp, string][] = [
  [/_next\/static\//, 'productionBrowserSourceMaps: true in next.config'],
  [/(^|\/)\.next\//, 'experimental.serverSourceMaps: true in next.config'],
  [/(^|\/)(\.output|_nuxt)\//, 'sourcemap: true in nuxt.config'],
];
const ANY_BUNDLER = "--sourcemap for esbuild and Rollup, build.sourcemap for Vite, devtool: 'source-map' for webpack";

export const missingSourceMap: Rule = ({ holder, heap }) => {
  if (!heap) return false;
  const { sources } = heap.names;
  const ofClasses = heap.hops.flatMap(({ to }) => heap.tree.graph.location(to) ?? []).map((at) => sources.locate(at));
  const place = [...holder.steps.flatMap(({ location }) => location ?? []), ...ofClasses].findLast((each) =>
    sources.isUnmapped(each),
  );
  if (!place) return false;
  const setting = SETTINGS.find(([folder]) => folder.test(place.file))?.[1] ?? ANY_BUNDLER;
  return `This code is minified and has no source map. To see your own names, build it with ${setting}.`;
};
