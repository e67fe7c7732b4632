import { createInterface } from 'node:readline';
import { type Charge, reap } from './reap.js';

// Each line of input is the whole list of what to clean up. The input ends when the parent has died.
let charges: Charge[] = [];
createInterface({ input: process.stdin })
  .on('line', (line) => {
    charges = JSON.parse(line) as Charge[];
  })
  .on('close', () => {
    for (const charge of charges.reverse()) reap(charge);
  });
