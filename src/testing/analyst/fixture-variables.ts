import { HolderTree } from '../../analysis/holders/holder-tree.js';
import { isUndisposed } from '../../analysis/inventory/instance-leaks.js';
import type { Inventory } from '../../analysis/inventory/inventory.js';
import { locateInventory } from '../../analysis/inventory/locate-inventory.js';
import type { NodeIndex } from '../../graph/heap-graph.js';
import { escapeName } from '../../tracker/class-source.js';
import { isRunnerFile } from '../runner-code.js';
import type { FixtureRule } from './protocol.js';
import { retainersOf, type UserScopes } from './user-scopes.js';

const BLOCK =
  /\b(before(?:Each|All)?|(?:suiteS|s)etup|after(?:Each|All)?|around(?:Each|All)|test|it|describe)(?:\.\w+)*\s*\(/g;
const SETS_UP = { test: /^(beforeEach|aroundEach|setup)$/, suite: /^(before|around|setup|suiteSetup)/ };

/** Lists the calls (`beforeEach`, `test`…) inside which a file assigns to a variable that it declared elsewhere. */
function assignedIn(text: string, name: string): string[] {
  const variable = `(?<![\\w$.]|\\b(?:const|let|var)\\s+)${escapeName(name)}(?![\\w$])`;
  const assignment = new RegExp(
    `${variable}\\s*(?:\\?\\?|\\|\\|)?=(?![=>])|(?:\\(\\s*\\{|^\\s*;?\\[)[^=;]*${variable}[^=;]*[}\\]]\\s*=(?![=>])`,
    'gm',
  );
  const blocks = [...text.matchAll(BLOCK)];
  if (!blocks.some(([, call]) => SETS_UP.suite.test(call))) return [];
  return [...text.matchAll(assignment)].map(({ index }) => blocks.findLast((block) => block.index < index)?.[1] ?? '');
}

/**
 * `let cart; beforeEach(() => { cart = new Cart(); })` leaves each cart in the variable until the next replaces it,
 * which is no leak. Returns, for each inventory entry, whether it is disposed and held only by such variables.
 */
export function findFixtures(inventory: Inventory, user: UserScopes, rule: FixtureRule): boolean[] {
  const { graph, sources } = user;
  const located = locateInventory(graph, inventory).instances;
  const madeByHooks = new Set(located.flatMap((nodes, at) => (rule.madeByHooks[at] ? nodes : [])));
  const cut = new Uint8Array(graph.edgeCount);
  const assignments = new Map<string, string[]>();
  for (const scope of user.scopes.keys()) {
    const file = user.inside(scope)?.file ?? '';
    for (const [name, edge] of user.variablesOf(scope)) {
      const calls = assignments.get(`${file} ${name}`) ?? assignedIn(sources.text(file) ?? '', name);
      assignments.set(`${file} ${name}`, calls);
      // The second condition covers a hook that calls another function of the file to do the assignment.
      const inHook = calls.some((call) => SETS_UP[rule.kind].test(call));
      if (inHook || (calls.length > 0 && madeByHooks.has(graph.edgeTarget(edge)))) cut[edge] = 1;
    }
  }
  for (const node of madeByHooks) {
    const holders = [...retainersOf(graph, node)];
    const contexts = holders.map(([from]) => from).filter((from) => isMochaContext(user, from));
    // An object that has changed often keeps its properties in a table, which holds a second reference to the value.
    const owners = contexts.flatMap((context) => [context, graph.child(context, 'properties')]);
    for (const [from, edge] of holders) if (owners.includes(from)) cut[edge] = 1;
  }
  if (!cut.includes(1)) return [];
  const rest = new HolderTree(graph, cut);
  const isHeld = (node: NodeIndex) => rest.reaches(node) && !rest.isEngineHeld(node);
  return inventory.instances.map(
    (tally, at) => !isUndisposed(tally) && located[at].length > 0 && !located[at].some(isHeld),
  );
}

/** Whether the node is Mocha's `this`, as in `this.cart = new Cart()`. */
function isMochaContext({ graph }: UserScopes, node: NodeIndex): boolean {
  return (
    /Context$/.test(graph.name(node)) && graph.type(node) === 'object' && isRunnerFile(graph.location(node)?.file ?? '')
  );
}
