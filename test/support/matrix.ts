/** Further versions, pools, frameworks and fixtures for a test that has its usual ones. They run with `MATRIX=1`. */
export const inMatrix = (...cases) => (process.env.MATRIX ? cases : []);
