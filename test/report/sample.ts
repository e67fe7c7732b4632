export const busHolder = {
  text: 'bus (src/bus.ts) ._events.price[*] → listener onPrice → this → Cart',
  fingerprint: 'b05b05b05b05',
  freesBytes: 15_400_000,
  steps: [
    { kind: 'start', text: 'bus', className: 'EventEmitter', location: { file: 'src/bus.ts', line: 0, column: 0 } },
    { kind: 'property', text: '._events', className: 'Object' },
    { kind: 'property', text: '.price', className: 'Array' },
    { kind: 'element', text: '[*]', remove: true },
    { kind: 'closure', text: 'listener onPrice', location: { file: 'src/cart.ts', line: 18, column: 21 } },
    { kind: 'variable', text: 'this', className: 'Cart' },
  ],
};

export const auditHolder = {
  text: 'trail (node_modules/audit/index.js) [*] → Cart',
  fingerprint: 'a0d1a0d1a0d1',
  freesBytes: 0,
  package: { name: 'audit', version: '2.1.0' },
  steps: [
    { kind: 'start', text: 'trail', location: { file: 'node_modules/audit/index.js', line: 3, column: 7 } },
    { kind: 'element', text: '[*]', className: 'Cart', remove: true },
  ],
};

export const leak = (changes = {}) => ({
  kind: 'undisposed',
  fingerprint: 'ca27ca27ca27',
  title: 'Cart',
  className: 'Cart',
  count: 6400,
  bytes: 15_400_000,
  perIteration: { count: 1, bytes: 2400 },
  holders: [busHolder],
  cycle: [
    { kind: 'start', text: 'Cart', className: 'Cart' },
    { kind: 'property', text: '.lines', className: 'Array' },
    { kind: 'element', text: '[*]', className: 'Line' },
    { kind: 'property', text: '.cart', className: 'Cart' },
  ],
  createdAt: [
    { name: 'openCart', file: 'src/cart.ts', line: 41, column: 10 },
    { name: 'run', file: 'checkout.scenario.ts', line: 5, column: 3 },
  ],
  hint: "A 'price' listener is added on each iteration and not removed.",
  ...changes,
});

export const result = (changes = {}) => ({
  name: 'checkout.scenario.ts',
  verdict: 'leaking',
  iterations: 6400,
  durationMs: 3100,
  leaks: [leak()],
  ignored: [],
  ...changes,
});

export const clean = (changes = {}) => result({ name: 'search.scenario.ts', verdict: 'clean', leaks: [], ...changes });

export const report = (results = [result()], changes = {}) => ({
  schemaVersion: 1,
  verdict: ['failed', 'leaking', 'inconclusive', 'clean'].find((verdict) =>
    results.some((one) => one.verdict === verdict),
  ),
  results,
  ...changes,
});

export const MARKUP =
  '</script></pre><img src=x onerror=alert(1)>]]>"\'&|`[a](http://b)\n::error::x ##[error]y\u001b[2J\u009b\0\ud800\uffff$&';

/** A result with markup and control characters in every text. */
export function markupResult() {
  const location = { file: `${MARKUP}.js`, line: 1, column: 1 };
  const steps = ['start', 'property'].map((kind) => ({
    kind,
    text: MARKUP,
    className: MARKUP,
    location,
    remove: true,
  }));
  const holder = { text: MARKUP, fingerprint: MARKUP, steps, package: { name: MARKUP, version: MARKUP } };
  const texts = { title: MARKUP, className: MARKUP, label: MARKUP, hint: MARKUP, fingerprint: MARKUP };
  const found = leak({
    ...texts,
    holders: [holder],
    cycle: steps,
    createdAt: [{ name: MARKUP, ...location }],
    children: [{ className: MARKUP, count: 1 }],
  });
  return result({
    name: MARKUP,
    reason: MARKUP,
    notes: [MARKUP],
    leaks: [found],
    ignored: [{ ...found, ignoredBecause: MARKUP }],
  });
}

/** One result of each verdict, an ignored leak and a stale baseline entry. */
export const mixedReport = () =>
  report(
    [
      result(),
      clean({ ignored: [leak({ ignoredBy: 'rule', ignoredBecause: 'upstream bug' })] }),
      clean({ name: 'broken.scenario.ts', verdict: 'failed', reason: 'run threw in iteration 3\nError: boom' }),
      clean({ name: 'node server.js', verdict: 'inconclusive', reason: 'Too few requests.' }),
    ],
    { staleBaseline: [{ fingerprint: '01d01d01d01d', title: 'Session', holder: 'sessions[*]' }] },
  );

export const memory = [0, 250, 500, 1000, 2600, 4200, 5800, 7400].map((iteration) => ({
  iteration,
  bytes: 6e6 + iteration * 2400,
  ...([1000, 4200, 7400].includes(iteration) && { snapshot: true }),
}));

export const heap = (name = 'Cart') => ({
  bytes: 24e6,
  classes: [
    { name, location: { file: 'src/cart.ts', line: 9, column: 1 }, count: 7400, selfBytes: 4e5, retainedBytes: 17e6 },
    { name: 'Line', count: 22_200, selfBytes: 9e5, retainedBytes: 12e6 },
    { name: '(compiled code)', count: 9000, selfBytes: 3e6, retainedBytes: 3e6, internal: true },
    { name: 'Bus', count: 1, selfBytes: 64, retainedBytes: 2e6 },
  ],
  tree: {
    className: '(root)',
    count: 1,
    retainedBytes: 24e6,
    children: [
      {
        className: 'Bus',
        reference: name,
        count: 1,
        retainedBytes: 18e6,
        children: [
          {
            className: name,
            count: 7400,
            retainedBytes: 17e6,
            children: [{ className: 'Line', count: 22_200, retainedBytes: 12e6 }],
          },
        ],
      },
      { className: 'Module', count: 80, retainedBytes: 2e6 },
    ],
  },
});
