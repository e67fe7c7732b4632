import fs from 'node:fs';
import path from 'node:path';
import { realPath } from '../input/real-path.js';
import { unlessThrown } from '../portable/errors.js';
import { packageRoot } from '../runtime/own-files.js';
import { isWithin, type Mirror } from './mirror.js';

const namesIn = (folder: string): string[] => unlessThrown(() => fs.readdirSync(folder)) ?? [];

/** Lists the packages and commands in a node_modules folder. Caches such as `.cache` and `.vite` are left out. */
function installedIn(modules: string): string[] {
  return namesIn(modules).flatMap((name) => {
    const entry = path.join(modules, name);
    if (name === '.bin' || name.startsWith('@')) return namesIn(entry).map((inner) => path.join(entry, inner));
    return name.startsWith('.') ? [] : entry;
  });
}

/**
 * Makes the packages that are installed in one of the user's folders resolve from its place in the mirror. They are
 * linked one by one, because the link of a workspace package must lead to the commit's code instead of today's.
 */
export function lendPackages(folder: string, top: string, mirror: Mirror): void {
  for (const entry of installedIn(path.join(folder, 'node_modules'))) {
    const real = realPath(entry);
    const isOwnCode = isWithin(top, real) && !path.relative(top, real).split(path.sep).includes('node_modules');
    const place = mirror.of(entry);
    // A package that is part of the commit stays.
    if (fs.existsSync(place) && isWithin(mirror.root, realPath(place))) continue;
    mirror.link(entry, isOwnCode ? mirror.of(real) : real);
  }
}

/** Makes `leakhound` resolve to the running one from everywhere in the mirror. */
export function lendLeakhound(folders: string[], mirror: Mirror): void {
  for (const folder of folders) {
    const entry = path.join(folder, 'node_modules/leakhound');
    if (path.dirname(folder) === folder || fs.existsSync(mirror.of(entry))) mirror.link(entry, packageRoot);
  }
}
