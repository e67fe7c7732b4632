/** Edits between two words, with a swap of neighbours counted as one (optimal string alignment). */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, rows[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) {
        row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
      }
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}

const plain = (word: string) => word.toLowerCase().replace(/[-_\s]/g, '');

/** Returns ` Did you mean "budget"?` for a word that is close to a known one, and '' otherwise. */
export function suggest(word: string, known: readonly string[], show = (match: string) => `"${match}"`): string {
  const typed = plain(word).slice(0, 100);
  const allowed = Math.max(1, Math.floor(typed.length / 3));
  const [best] = known
    .map((name) => {
      const candidate = plain(name);
      const distance = editDistance(typed, candidate);
      const extended =
        Math.min(typed.length, candidate.length) >= 3 && (candidate.startsWith(typed) || typed.startsWith(candidate));
      return { name, distance: extended ? Math.min(distance, allowed) : distance };
    })
    .filter(({ distance }) => distance <= allowed)
    .sort((a, b) => a.distance - b.distance);
  return best ? ` Did you mean ${show(best.name)}?` : '';
}
