import fs from 'node:fs';
import path from 'node:path';
import { realPath } from '../input/real-path.js';

export function isWithin(folder: string, file: string): boolean {
  const relative = path.relative(folder, file);
  return relative.split(path.sep)[0] !== '..' && !path.isAbsolute(relative);
}

/** Lists a folder and each one above it, nearest first. */
export function upwards(folder: string): string[] {
  return path.dirname(folder) === folder ? [folder] : [folder, ...upwards(path.dirname(folder))];
}

export function isFile(file: string): boolean {
  return fs.existsSync(file) && fs.statSync(file).isFile();
}

/**
 * A temporary folder that stands for the root of the file system. Each file has the same place in it as outside, so
 * relative paths, and the search for packages above the repository, lead to the same places.
 */
export class Mirror {
  constructor(readonly root: string) {}

  /** The place of one of the user's paths in the mirror. */
  of(file: string): string {
    return path.join(this.root, path.relative(path.parse(file).root, file));
  }

  clear(): void {
    fs.rmSync(this.root, { recursive: true, force: true, maxRetries: 5 });
  }

  /** Creates the place of a folder. A link on the way that leads out of the mirror is replaced, not written through. */
  folder(folder: string): string {
    for (const place of upwards(folder)
      .reverse()
      .map((each) => this.of(each))) {
      if (fs.existsSync(place) && fs.statSync(place).isDirectory() && isWithin(this.root, realPath(place))) continue;
      if (fs.lstatSync(place, { throwIfNoEntry: false })) fs.unlinkSync(place);
      fs.mkdirSync(place);
    }
    return this.of(folder);
  }

  /** Removes what is at the place of a file, and returns that place. */
  vacate(file: string): string {
    const place = path.join(this.folder(path.dirname(file)), path.basename(file));
    const found = fs.lstatSync(place, { throwIfNoEntry: false });
    if (found?.isDirectory()) fs.rmSync(place, { recursive: true });
    else if (found) fs.unlinkSync(place);
    return place;
  }

  copy(file: string): void {
    fs.copyFileSync(file, this.vacate(file));
  }

  link(file: string, target: string): void {
    const place = this.vacate(file);
    // Windows allows a link to a folder to everyone, and one to a file only to some.
    if (process.platform === 'win32' && isFile(target)) fs.copyFileSync(target, place);
    else fs.symlinkSync(target, place, 'junction');
  }
}
