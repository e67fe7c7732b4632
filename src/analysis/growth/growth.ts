import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { leakFingerprint } from '../../result/fingerprint.js';
import { countChildren } from '../../result/merge-leaks.js';
import type { Holder, Leak } from '../../result/result.js';
import { significant } from '../../result/significant.js';
import { groupBy } from '../../runtime/group-by.js';
import type { Sources } from '../../runtime/sources/sources.js';
import { hintFor, hintForOwner, hintForSize } from '../hints/hints.js';
import type { HolderOptions } from '../holders/holder-paths.js';
import { HolderSearch } from '../holders/holder-search.js';
import { type Explanation, Holders } from '../holders/holders.js';
import { classOf } from '../holders/node-roles.js';
import { findCycle } from '../holders/retained-cycle.js';
import { instanceLeak } from '../inventory/instance-leaks.js';
import type { InstanceTally } from '../inventory/inventory.js';
import { locateInventory } from '../inventory/locate-inventory.js';
import { resourceHint, resourceLeak, withResource } from '../inventory/resource-leaks.js';
import { inPageWords } from '../page/page-leak.js';
import { pathEnd } from '../page/page-path.js';
import { allocationSite } from './allocation-site.js';
import { resourceCounts } from './growing-resources.js';
import { headline, leadingNodes } from './headline.js';
import { withoutPassingCopies } from './passing-copies.js';
import { type PileShape, shapeOf } from './pile-shape.js';
import { ownerOf } from './receivers.js';
import { findSampledSuspects, type Sampling } from './sampled-suspects.js';
import { findSuspects, type SuspectOptions } from './series-suspects.js';
import { gainOf, type Measurement, type Suspect } from './suspects.js';

/** The fewest alike objects, for each iteration, that make the entries of a pile. Half of what makes a suspect. */
const ENTRY_RATE = 0.001;
/** However long the rounds, this many will do. */
const MOST_ENTRIES_NEEDED = 6;
/** A further holder is listed when it keeps this share of a pile's nodes once those before it are removed. */
const HOLDER_SHARE = 0.03;

export interface GrowthOptions extends HolderOptions, SuspectOptions {
  /** Sees each graph before it is first walked. */
  prepare?(graph: HeapGraph, sources: Sources): void;
  /** Rules out suspects for a reason that only the caller knows of. */
  dismiss?(suspect: Suspect, series: readonly Measurement[], holders: Holders): boolean;
}

/** What grew across a series of snapshots of one process, and the finding for each. */
export class Growth {
  readonly suspects: Suspect[];
  /** Of the last snapshot. */
  readonly holders: Holders;
  /** Between the first snapshot and the last. */
  readonly iterations: number;
  readonly #tracked = new Map<NodeIndex, InstanceTally>();
  readonly #shapes = new Map<Suspect, PileShape | undefined>();

  /** By holder: the object whose reference is marked. */
  readonly #owners = new WeakMap<Holder, NodeIndex>();

  /** With `sampled`, the series is one snapshot, in which the samples mark what is new. */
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
    for (const [at, nodes] of locateInventory(graph, inventory).instances.entries()) {
      for (const node of nodes) if (inventory) this.#tracked.set(node, inventory.instances[at]);
    }
    const found = sampled
      ? findSampledSuspects(series[0], this.holders.signatures, sampled)
      : findSuspects(series, this.holders, options).filter(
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

  /** A finding with only some of its holders. */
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

  /** The tracked instances that a suspect holds. */
  tracked(suspect: Suspect): Set<InstanceTally> {
    return new Set(this.#tracked.size > 0 ? suspect.members.flatMap((node) => this.#tracked.get(node) ?? []) : []);
  }

  /** The finding, with its totals carried on at the measured rate to `iterations`. */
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

  #describe(suspect: Suspect, shape: PileShape, leading: NodeIndex[], explanation: Explanation, scale: number): Leak {
    const { graph } = this.holders;
    const newest = shape.subjects[shape.subjects.length - 1];
    const [resource] = suspect.resources;
    if (resource) {
      explanation.hint = hintForOwner(explanation.holders) ?? resourceHint(resource);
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

  /** `end` is where the first holder's path ends. */
  #findHolders(suspect: Suspect, first: PileShape, bytes: number): Explanation & { end?: NodeIndex } {
    const { graph, references, signatures } = this.holders;
    const [subject] = first.subjects;
    if (!first.many) {
      const holder = this.holders.grown(subject);
      if (!holder) return { holders: [], bytes };
      const hint = hintForSize(classOf(graph, subject)) ?? hintFor(holder);
      return {
        holders: [holder.steps.some((step) => step.remove) ? { ...holder, freesBytes: Math.round(bytes) } : holder],
        bytes,
        hint,
      };
    }
    const isMember = new Set(suspect.members);
    const size = (nodes: NodeIndex[]): number => nodes.reduce((total, node) => total + graph.selfSize(node), 0);
    // A bounded cache may hold the newest entries too, but only the leak holds the old ones.
    const older = this.series.length > 2 ? this.series[this.series.length - 2].graph : graph;
    const isNew = (node: NodeIndex): boolean => older.nodeById(graph.id(node)) === undefined;
    const old = suspect.members.filter((node) => !isNew(node));
    const pilesUp = (node: NodeIndex): boolean => {
      const alike = (other: NodeIndex): boolean =>
        graph.nameIndex(other) === graph.nameIndex(node) && signatures.of(other) === signatures.of(node);
      return old.some(alike) && suspect.members.some((other) => alike(other) && isNew(other));
    };
    const search = new HolderSearch(this.holders, { nodes: isMember, pilesUp, isSampled: suspect.scale !== undefined });
    const members = old.length >= suspect.members.length / 4 ? old : suspect.members;
    let shape = this.#shape(search, members) ?? first;
    if (!shape.many) shape = first;
    const before = search.tree;
    while (!search.exhausted) {
      const [owner, known] = [ownerOf(search.tree, shape.heads[0]), search.found.length];
      search.add(shape.subjects, shape.heads[0]);
      if (search.found.length > known) this.#owners.set(search.found[known], owner);
      const held = search.held(members);
      const next = held.length >= members.length * HOLDER_SHARE ? this.#shape(search, held) : undefined;
      if (!next?.many) break;
      shape = next;
    }
    // The walks count all that a reference holds, warm-up included. The finding's total is for the measured part.
    const whole = Math.max(size(suspect.members), this.holders.bytesLostIn(search.tree));
    for (const holder of search.found)
      holder.freesBytes = Math.round(bytes * Math.min(1, (holder.freesBytes ?? 0) / whole));
    const typical = first.subjects[first.subjects.length >> 1];
    const cycle = findCycle(
      references,
      this.sources,
      typical,
      (node) => isMember.has(node) && !before.isEngineHeld(node),
    );
    const holders = withoutPassingCopies(search, isNew);
    const [holder] = holders;
    if (holders.length === 1 && search.found.length > 1) holder.freesBytes = Math.round(bytes);
    return {
      holders,
      bytes,
      cycle,
      hint: hintFor(holder),
      end: pathEnd(this.holders, search.trails.get(holder)?.path ?? [], isMember),
    };
  }

  /** The subjects, and their like that hang from the pile in other ways. */
  #count({ members }: Suspect, { subjects, heads, entries }: PileShape): number {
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

  shapeOf(suspect: Suspect): PileShape | undefined {
    if (!this.#shapes.has(suspect)) {
      const many = suspect.basis === 'bytes' ? Number.POSITIVE_INFINITY : undefined;
      this.#shapes.set(suspect, this.#shape(this.holders, suspect.members, many));
    }
    return this.#shapes.get(suspect);
  }

  #shape({ signatures }: Holders | HolderSearch, members: NodeIndex[], many?: number): PileShape | undefined {
    const least = many ?? Math.min(MOST_ENTRIES_NEEDED, Math.max(2, this.iterations * ENTRY_RATE));
    return shapeOf(signatures, members, least, (node) => this.#tracked.has(node));
  }
}

/** The part of a pile that is gain, and not a stand-in for something that was dropped. */
function netShare({ amounts, scale }: Suspect): number {
  return scale ?? Math.max(0, gainOf(amounts)) / Math.max(1, amounts[amounts.length - 1]);
}
