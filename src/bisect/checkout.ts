import fs from 'node:fs';
import path from 'node:path';
import type { Mirror } from './mirror.js';
import { Repository, withoutGitLocations } from './repository.js';

const SHA256_LENGTH = 64;

/**
 * Writes a commit's files into the mirror, with those of its submodules, and lists them by the user's paths.
 *
 * The checkout is a repository of its own that borrows the user's objects. A worktree would stay registered after
 * SIGKILL, and shares the user's config, which an install script such as husky's writes to.
 */
export async function checkOut(repository: Repository, hash: string, mirror: Mirror): Promise<string[]> {
  const top = mirror.folder(repository.top);
  const own = (name: string) => path.join(top, '.git', name);
  const format = hash.length === SHA256_LENGTH ? ['--object-format=sha256'] : [];
  await repository.git(['init', '--quiet', '--template=', ...format], { GIT_DIR: own(''), GIT_WORK_TREE: top });
  const paths = await repository.lines(['rev-parse', '--git-path', 'objects', '--git-path', 'shallow']);
  const [objects, shallow] = paths.map((file) => path.resolve(repository.top, file));
  fs.writeFileSync(own('objects/info/alternates'), `${objects}\n`);
  if (fs.existsSync(shallow)) fs.copyFileSync(shallow, own('shallow'));
  // A build may ask git for its commit or its nearest tag.
  fs.writeFileSync(own('HEAD'), `${hash}\n`);
  const tags = await repository.git(['for-each-ref', '--format=%(objectname) %(refname)', 'refs/tags']);
  fs.writeFileSync(own('packed-refs'), tags);
  // The user's repository writes the files, because it has the filters, and can fetch what a partial clone lacks.
  await repository.git(['read-tree', '--reset', '-u', hash], { GIT_WORK_TREE: top, GIT_INDEX_FILE: own('index') });

  const entries = await repository.entries(hash);
  let files = entries.map(({ file }) => file);
  for (const { file, object, isSubmodule } of entries) {
    if (!isSubmodule || !fs.existsSync(path.join(file, '.git'))) continue;
    const inner = await Repository.open(file, repository.processes, withoutGitLocations(process.env));
    if ((await inner.attempt(['cat-file', '-e', object])).code === 0)
      files = files.concat(await checkOut(inner, object, mirror));
  }
  return files;
}
