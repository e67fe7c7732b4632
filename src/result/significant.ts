/** Rounds a measured figure to drop the digits that are only noise. */
export function significant(value: number, digits = value < 100 ? 2 : 3): number {
  return Number(value.toPrecision(digits));
}
