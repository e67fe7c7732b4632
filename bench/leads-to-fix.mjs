import fs from 'node:fs';
import path from 'node:path';

/**
 * Whether the findings lead to the real fix: there is one, its marked reference matches `mark`, and the line that it
 * shows by default matches `line`. The marked reference is read with the step before it, as in `docCache [*]`.
 */
export function leadsToFix(leaks, { mark, line }, folder) {
  if (leaks.length !== 1) return false;
  const [{ holders, libraryLine, addedAt, createdAt }] = leaks;
  const marks = holders.map(({ steps }) => {
    const at = steps.findIndex(({ remove }) => remove);
    return (at < 0 ? steps.slice(-1) : steps.slice(Math.max(0, at - 1), at + 1)).map(({ text }) => text).join(' ');
  });
  const lines = [libraryLine ?? [], (addedAt ?? createdAt ?? []).slice(0, 1)].flat().map((frame) => {
    const file = path.resolve(folder, frame.file);
    return fs.existsSync(file) ? fs.readFileSync(file, 'utf8').split('\n')[frame.line - 1] : '';
  });
  return marks.some((text) => mark.test(text)) && lines.some((text) => line.test(text));
}
