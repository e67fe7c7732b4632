import steps from './memlab.cjs';

export async function iteration(page) {
  await steps.action(page);
  await steps.back(page);
}
