/** Packages that only start another process. ts-node and framework CLIs run the application, so are not listed. */
const PACKAGES = [
  'npm',
  'pnpm',
  'yarn',
  'corepack',
  'tsx',
  'nodemon',
  'cross-env',
  'dotenv-cli',
  'env-cmd',
  'concurrently',
  'npm-run-all2?',
];
const IN_LAUNCHER = new RegExp(`/node_modules/(${PACKAGES.join('|')})/(?!(.*/)?node_modules/)`);
/** Package managers that were installed by other means than npm. */
const MANAGER = /\/(npm-cli|npx-cli|yarn|yarn-\d[\w.-]*|pnpm|pnpx)\.[cm]?js$/;

const withSlashes = (script: string): string => script.replaceAll('\\', '/');

export function isKnownLauncher(script: string): boolean {
  return IN_LAUNCHER.test(withSlashes(script)) || MANAGER.test(withSlashes(script));
}

export function isInPackage(script: string | undefined): boolean {
  return script !== undefined && withSlashes(script).includes('/node_modules/');
}
