import { captureSnapshot, type SnapshotWriter } from '../../runtime/capture.js';
import type { WasmMemory } from '../../runtime/memory/wasm-memory.js';
import { withProbe } from '../../runtime/probe.js';
import { groupResources } from '../../runtime/resources/group-resources.js';
import type { OpenResource } from '../../runtime/resources.js';
import type { InstanceGroup } from '../../tracker/census.js';
import { withRealClassNames } from '../../tracker/stand-in.js';

export interface InstanceTally extends Omit<InstanceGroup, 'alive'> {
  alive: number;
}

/** Open resources of one type that were created at one place. The details describe the newest one. */
export interface ResourceTally extends Omit<OpenResource, 'ref'> {
  key: string;
  count: number;
  /** The bytes that the resources keep outside the heap, if known. */
  bytes?: number;
}

/** The tracked instances, open resources and WebAssembly memories of a process at one moment, as plain data. */
export interface Inventory {
  instances: InstanceTally[];
  resources: ResourceTally[];
  wasm: Omit<WasmMemory, 'ref'>[];
  /** How often the address has changed, if the subject is a web page. */
  navigations?: number;
  /** The probe's token, if a snapshot was taken too. The probe's groups follow the three lists above, in order. */
  probe?: string;
  /** Replaces the probe in a heap excerpt: for each group, the ids of the objects that the excerpt contains. */
  ids?: number[][];
}

export interface Holdings {
  instances?: readonly InstanceGroup[];
  resources?: readonly OpenResource[];
  wasm?: readonly WasmMemory[];
}

export function takeInventory({ instances = [], resources = [], wasm = [] }: Holdings): Inventory {
  return {
    instances: instances.map((group) => ({ ...group, alive: group.alive.length })),
    resources: Array.from(groupResources(resources), ([key, group]) => {
      const { ref: _, ...newest } = group[group.length - 1];
      return { ...newest, key, count: group.length };
    }),
    wasm: wasm.map(({ byteLength, usedBytes }) => ({ byteLength, usedBytes })),
  };
}

/** The objects behind each entry of the inventory's lists. */
export function groupsOf({ instances = [], resources = [], wasm = [] }: Holdings): (readonly WeakRef<object>[])[] {
  return [
    ...instances.map(({ alive }) => alive),
    ...Array.from(groupResources(resources).values(), (group) => group.flatMap(({ ref }) => ref ?? [])),
    ...wasm.map(({ ref }) => [ref]),
  ];
}

/** Writes a snapshot in which `locateInventory` can find the holdings. Let the event loop turn after any `deref()`. */
export async function captureInventory(file: string, holdings: Holdings, writer?: SnapshotWriter): Promise<Inventory> {
  const groups = groupsOf(holdings);
  const probe = await withProbe(groups, () => withRealClassNames(() => captureSnapshot(file, writer)));
  return { ...takeInventory(holdings), probe };
}
