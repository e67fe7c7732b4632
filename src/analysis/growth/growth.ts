import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { groupBy } from '../../portable/group-by.js';
import { leakFingerprint } from '../../result/fingerprint.js';
import { countChildren } from '../../result/merge-leaks.js';
import type { Holder, Leak } from '../../result/result.js';
import { significant } from '../../result/significant.js';
import type { Sources } from '../../sources/sources.js';
import { hintFor, hintForOwner, hintForSize, remarksFor } from '../hints/hints.js';
import type { HolderOptions } from '../holders/holder-paths.js';
import type { HolderSearch } from '../holders/holder-search.js';
import { type Explanation, Holders } from '../holders/holders.js';
import { classOf } from '../holders/node-roles.js';
import { instanceLeak } from '../inventory/instance-leaks.js';
import type { InstanceTally } from '../inventory/inventory.js';
import { locateInventory } from '../inventory/locate-inventory.js';
import { resourceHint, resourceLeak, withResource } from '../inventory/resource-leaks.js';
import { inPageWords } from '../page/page-leak.js';
import { allocationSite } from '../sites/allocation-site.js';
import { findGroupHolders, type GroupHolders } from './group-holders.js';
import { type GroupShape, shapeOf } from './group-shape.js';
import { resourceCounts } from './growing-resources.js';
import { headline, leadingNodes } from './headline.js';
import { findSuspectsInOne } from './one-graph-suspects.js';
import type { Sampling } from './sampled-suspects.js';
import { findSuspects, type SuspectOptions } from './series-suspects.js';
import { gainOf, type Measurement, type Suspect } from './suspects.js';

/** The fewest similar objects per iteration that count as a group's entries. It is half of what makes a suspect. */
const ENTRY_RATE = 0.001;
/** This many similar objects are enough, however long the rounds are. */
const MOST_ENTRIES_NEEDED = 6;

export interface GrowthOptions extends HolderOptions, SuspectOptions {
  /** Is called with each graph before that is first walked. */
  prepare?(graph: HeapGraph, sources: Sources): void;
  /** Rules out suspects for a reason that only the caller knows of. */
  dismiss?(suspect: Suspect, series: readonly Measurement[], holders: Holders): boolean;
}

/** What grew across a series of snapshots of one process, and the finding for each. */
export class Growth {
  readonly suspects: Suspect[];
  /** The holders in the last snapshot. */
  readonly holders: Holders;
  /** The iterations between the first snapshot and the last. */
  readonly iterations: number;
  /** For an excerpt, the growth that its suspects do not account for. */
  readonly unaccountedBytes: number | undefined;
  readonly #tracked = new Map<NodeIndex, InstanceTally>();
  readonly #shapes = new Map<Suspect, GroupShape | undefined>();
  readonly #searched = new Map<Suspect, GroupHolders>();

  /** By holder: the object whose reference is marked. */
  readonly #owners = new WeakMap<Holder, NodeIndex>();

  /** With `sampled`, the series is one snapshot or excerpt, and the samples or the watched writes say what is new. */
  constructor(
    readonly series: Measurement[],
    readonly sources: Sources,
    options: GrowthOptions = {},
    sampled?: Sampling,
  ) {
    for (const { graph } of series) options.prepare?.(graph, sources);
    const { graph, iteration, inventory } = series[series.length - 1];
    this.iterations = sampled?.iterations ?? iteration - series[0].iteration;
    this.holders = new Holders(graph, sources, options);
    const located = series.map((measurement) => locateInventory(measurement.graph, measurement.inventory));
    for (const [at, nodes] of located[located.length - 1].instances.entries()) {
      for (const node of nodes) if (inventory) this.#tracked.set(node, inventory.instances[at]);
    }
    const inOne = sampled && findSuspectsInOne(series[0], located[0], this.holders, sampled);
    this.unaccountedBytes = inOne?.unaccountedBytes;
    const found = inOne
      ? inOne.suspects
      : findSuspects(series, located, this.holders, options).filter(
          (suspect) => !options.dismiss?.(suspect, series, this.holders),
        );
    this.suspects = found.filter((suspect) => suspect.basis === 'resources' || this.shapeOf(suspect));
  }

  /** How many entries a suspect gained, each with all that it holds. Undefined for a value that grows in place. */
  entries(suspect: Suspect): number | undefined {
    if (suspect.basis === 'bytes') return undefined;
    if (suspect.resources.length > 0) return gainOf(resourceCounts(this.series, suspect.resources[0]));
    const shape = this.shapeOf(suspect);
    return shape?.many ? shape.entries * netShare(suspect) : gainOf(suspect.amounts);
  }

  /** The object whose reference a holder of a finding marks. */
  ownerOf(holder: Holder): NodeIndex | undefined {
    return this.#owners.get(holder);
  }

  withHolders(leak: Leak, holders: Holder[]): Leak {
    if (leak.kind !== 'growth') return { ...leak, holders };
    const alone = holders.length === 1 ? [{ ...holders[0], freesBytes: leak.bytes }] : holders;
    return {
      ...leak,
      holders: alone,
      fingerprint: leakFingerprint(leak.raw?.className ?? leak.className ?? leak.title, holders),
      hint: hintFor(holders[0]),
    };
  }

  tracked(suspect: Suspect): Set<InstanceTally> {
    return new Set(this.#tracked.size > 0 ? suspect.members.flatMap((node) => this.#tracked.get(node) ?? []) : []);
  }

  /** Returns the finding, with its totals extrapolated at the measured rate to `iterations`. */
  explain(suspect: Suspect, iterations = this.iterations): Leak {
    const scale = iterations / this.iterations;
    const shape = this.shapeOf(suspect);
    const [resource] = suspect.resources;
    const bytes = Math.max(0, gainOf(suspect.bytes));
    let leak: Leak;
    let count = gainOf(suspect.amounts);
    if (shape) {
      const explanation = this.#findHolders(suspect, shape, bytes * scale);
      const isTracked = this.#tracked.has(shape.subjects[0]);
      const leading = leadingNodes(this.holders, shape, suspect.members, isTracked ? undefined : explanation.end);
      leak = this.#describe(suspect, shape, leading, explanation, scale);
      count = shape.many ? this.#count(suspect, { ...shape, subjects: leading }) * netShare(suspect) : 0;
      if (leak.kind === 'resource') count = gainOf(resourceCounts(this.series, resource));
    } else leak = resourceLeak(resource, this.sources);
    const counted = {
      ...leak,
      count: Math.max(1, Math.round(count * scale)),
      bytes: Math.round(bytes * scale),
      perIteration: { count: significant(count / this.iterations), bytes: significant(bytes / this.iterations) },
    };
    return shape?.many ? inPageWords(counted, this.holders, suspect, this.series) : counted;
  }

  #describe(suspect: Suspect, shape: GroupShape, leading: NodeIndex[], explanation: Explanation, scale: number): Leak {
    const { graph } = this.holders;
    const newest = shape.subjects[shape.subjects.length - 1];
    const [resource] = suspect.resources;
    if (resource) {
      const cause = hintForOwner(explanation.holders) ?? resourceHint(resource);
      explanation.hint = [cause, ...remarksFor(explanation.holders)].join('\n');
      explanation.holders = withResource(explanation.holders, resource, this.sources, this.#tracked.has(newest));
    }
    const tally = this.#tracked.get(newest);
    if (tally) {
      const others = suspect.members
        .flatMap((node) => this.#tracked.get(node) ?? [])
        .filter((other) => other.className !== tally.className);
      const children = countChildren(others.map(({ className }) => ({ className, count: netShare(suspect) * scale })));
      return {
        ...instanceLeak(tally, this.sources, explanation, 0),
        ...(children.length > 0 && {
          children: children.map((child) => ({ ...child, count: Math.round(child.count) })),
        }),
        ...(resource && { resourceType: resource.type }),
      };
    }

    const { holders, bytes, cycle, hint } = explanation;
    if (resource) {
      return { ...resourceLeak(resource, this.sources), holders, hint, ...(cycle && { cycle }) };
    }
    const names = headline(this.holders, shape, leading[leading.length - 1], holders[0]);
    const createdAt = allocationSite(graph, this.sources, {
      nodes: shape.many ? leading : suspect.members,
      className: names.className,
      holder: holders[0],
      alone: !shape.many,
      allocations: this.series[this.series.length - 1].allocations,
    });
    return {
      kind: 'growth',
      fingerprint: leakFingerprint(classOf(graph, newest), holders),
      ...names,
      count: 0,
      bytes,
      holders,
      ...(cycle && { cycle }),
      ...(createdAt && { createdAt }),
      ...(hint && { hint }),
    };
  }

  /** Does the slow part of `explain` now, for a caller that would otherwise wait. */
  searchAhead(suspect: Suspect): void {
    const shape = this.shapeOf(suspect);
    if (shape?.many) this.#searched.set(suspect, this.#search(suspect, shape));
  }

  #search({ members, scale }: Suspect, shape: GroupShape): GroupHolders {
    const older = this.series.length > 2 ? this.series[this.series.length - 2].graph : this.holders.graph;
    const group = { members, shape, older, isSampled: scale !== undefined };
    return findGroupHolders(this.holders, this.sources, group, (search, nodes) => this.#shape(search, nodes));
  }

  /** `end` is where the first holder's path ends. */
  #findHolders(suspect: Suspect, shape: GroupShape, bytes: number): Explanation & { end?: NodeIndex } {
    const [subject] = shape.subjects;
    if (!shape.many) {
      const holder = this.holders.grown(subject);
      if (!holder) return { holders: [], bytes };
      const hint = hintForSize(classOf(this.holders.graph, subject)) ?? hintFor(holder);
      return {
        holders: [holder.steps.some((step) => step.remove) ? { ...holder, freesBytes: Math.round(bytes) } : holder],
        bytes,
        hint,
      };
    }
    const { found, cycle, end } = this.#searched.get(suspect) ?? this.#search(suspect, shape);
    const holders = found.map(({ holder, owner, share }) => {
      const weighed = { ...holder, freesBytes: Math.round(bytes * share) };
      if (owner !== undefined) this.#owners.set(weighed, owner);
      return weighed;
    });
    return { holders, bytes, cycle, hint: hintFor(holders[0]), end };
  }

  /** Counts the subjects, and the objects of the same kind that the group holds in other ways. */
  #count({ members }: Suspect, { subjects, heads, entries }: GroupShape): number {
    const { graph } = this.holders;
    const [first] = subjects;
    const className = classOf(graph, first);
    const isTracked = this.#tracked.has(first);
    if (isTracked || (graph.type(first) === 'object' && graph.location(first) !== undefined)) {
      const isAlike = (node: NodeIndex): boolean => graph.type(node) === 'object' && classOf(graph, node) === className;
      return members.filter((node) => (!isTracked || this.#tracked.has(node)) && isAlike(node)).length;
    }
    // One `then` or one subscription can leave several functions, which are one entry.
    const functions = groupBy(subjects, (node) => JSON.stringify(graph.location(node)));
    const [place, { length: most }] = [...functions].reduce((a, b) => (b[1].length > a[1].length ? b : a));
    if (graph.type(first) === 'closure' && place !== undefined) {
      const isAlike = (node: NodeIndex): boolean =>
        graph.type(node) === 'closure' && JSON.stringify(graph.location(node)) === place;
      return members.filter(isAlike).length;
    }
    return most * (entries / heads.length);
  }

  shapeOf(suspect: Suspect): GroupShape | undefined {
    if (!this.#shapes.has(suspect)) {
      const many = suspect.basis === 'bytes' ? Number.POSITIVE_INFINITY : undefined;
      this.#shapes.set(suspect, this.#shape(this.holders, suspect.members, many));
    }
    return this.#shapes.get(suspect);
  }

  #shape({ signatures }: Holders | HolderSearch, members: NodeIndex[], many?: number): GroupShape | undefined {
    const least = many ?? Math.min(MOST_ENTRIES_NEEDED, Math.max(2, this.iterations * ENTRY_RATE));
    const isTracked = (node: NodeIndex): boolean => this.#tracked.has(node);
    const [{ graph }, older] = [this.holders, this.series.length > 2 ? this.series.at(-2)?.graph : undefined];
    // A few objects that are all new are replaced again and again, as the callbacks at the head of a promise chain are.
    const accumulates = (nodes: NodeIndex[]): boolean =>
      !older ||
      nodes.length >= MOST_ENTRIES_NEEDED ||
      nodes.some((node) => older.nodeById(graph.id(node)) !== undefined);
    const shape = shapeOf(signatures, members, least, isTracked, accumulates);
    return shape?.many || !older || many ? shape : shapeOf(signatures, members, least, isTracked);
  }
}

/** The share of a group that is net gain, rather than a replacement for objects that were dropped. */
function netShare({ amounts, scale }: Suspect): number {
  return scale ?? Math.max(0, gainOf(amounts)) / Math.max(1, amounts[amounts.length - 1]);
}
