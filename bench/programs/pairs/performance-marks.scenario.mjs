// Marks that are never cleared. Expect: PerformanceMark
const leaky = process.env.VARIANT !== 'fixed';
export default (_, i) => {
  performance.mark(`request ${i}`);
  if (!leaky) performance.clearMarks();
};
