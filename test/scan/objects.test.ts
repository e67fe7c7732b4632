import { expect } from 'vitest';
import { testPairs } from '../support/scan.js';

const one = { kind: 'growth', perIteration: { count: 1 } };

testPairs(['dictionary', 'closure-chain'], {
  'unbounded-cache': { ...one, args: [], title: 'Profile', cut: 'profiles [*]', made: 'new Profile(id)' },
  'own-copies': { ...one, title: 'Draft', cut: 'context .draft .history [*]', made: 'new Draft(this.text)' },
  'daemon-loop': { ...one, title: 'Promise', cut: 'context .running [*]' },
  dictionary: { ...one, title: 'Object', cut: 'pending [*]', made: 'pending[id] =' },
  'weakmap-value': { ...one, cut: 'context .user WeakMap value in notes [*]' },
  'linked-list': { ...one, title: 'State', cut: 'context .current .previous', made: 'new State(i' },
  'closure-chain': { ...one, title: 'function decorated', cut: 'context .handler function decorated next' },
  'promise-reaction': { ...one, title: 'Job', cut: 'context .stopped pending reaction', made: 'new Job()' },
  'abort-listener': { ...one, title: 'listener onAbort', hint: expect.stringContaining('removeEventListener') },
  'module-cache': { ...one, title: 'Module', holders: [{ text: expect.stringContaining('.children[*]') }] },
  'two-holders': {
    ...one,
    title: 'Order',
    cut: ['context .audit [*]', 'context .byId [*]'],
    holders: [0, 1].map(() => ({ freesBytes: expect.any(Number) })),
  },
  rare: {
    args: ['--iterations', '30000'],
    kind: 'growth',
    title: 'Attempt',
    cut: 'inFlight [*]',
    perIteration: { count: 0.01 },
  },
});
