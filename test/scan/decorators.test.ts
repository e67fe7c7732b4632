import { expect, test } from 'vitest';
import { tempProject } from '../support/cli.js';
import { BRIEF, lineAt, scanJson } from '../support/scan.js';

const FILES = {
  'base.json': '{ "compilerOptions": { "experimentalDecorators": true, "emitDecoratorMetadata": true } }',
  'tsconfig.json': '{ "extends": "./base.json", /* before class fields */ "compilerOptions": { "target": "ES2021" } }',
  'container.ts': `
    export const types = new Map<string, unknown>();
    Object.assign(Reflect, {
      metadata: (key: string, value: unknown) => (target: { name: string }, member?: string) =>
        void types.set(\`\${member ?? target.name} \${key}\`, value),
    });
    export const Marked = (): any => () => {};
    export const make = (Class: any): any =>
      new Class(...((types.get(\`\${Class.name} design:paramtypes\`) as unknown[]) ?? []).map(make));`,
  'audit.ts': `
    import { Marked } from './container.js';
    @Marked() export class Entry { constructor(readonly id: number) {} }
    @Marked() export class Audit { readonly entries: Entry[] = []; @Marked() note: string | null; }`,
  'a.scenario.ts': `
    import assert from 'node:assert';
    import { Audit, Entry } from './audit.js';
    import { Marked, make, types } from './container.js';
    @Marked()
    class Orders {
      constructor(@Marked() private readonly audit: Audit) {}
      place(id: number) {
        this.audit.entries.push(new Entry(id));
      }
    }
    assert.equal(types.get('note design:type'), String);
    assert.deepEqual(Object.keys(new Audit()), ['entries']);
    export default { setup: () => ({ orders: make(Orders) }), run: ({ orders }, i: number) => orders.place(i) };`,
};

test.each(['module', 'commonjs'])('emitDecoratorMetadata is honoured in a project of type %s', async (type) => {
  const cwd = tempProject({ ...FILES, 'package.json': JSON.stringify({ type }) });
  const { result } = await scanJson(['a.scenario.ts', '--track', 'Entry', ...BRIEF], { cwd });
  expect(result).toMatchObject({ verdict: 'leaking', leaks: [{ kind: 'retained', title: 'Entry' }] });
  expect(result.leaks[0].holders[0].text).toMatch(/\.audit\.entries\[\*\] → Entry$/);
  expect(result.leaks[0].holders[0].steps.map(({ className }) => className)).toContain('Audit');
  expect(lineAt(result.leaks[0].createdAt[0], cwd)).toContain('new Entry(id)');
});
