/** A measured figure without the digits that chance decides. */
export function significant(value: number, digits = value < 100 ? 2 : 3): number {
  return Number(value.toPrecision(digits));
}
