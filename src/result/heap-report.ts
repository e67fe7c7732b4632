import type { Frame, SourceLocation } from '../portable/frame.js';
import type { Holder, Step } from './holder.js';

export const DEFAULT_TOP = 10;

/** What `analyze` finds in one snapshot. Every list has the largest first. An `id` is V8's, as `--id` takes it. */
export interface HeapSummary {
  schemaVersion: 1;
  /** The snapshot's file, as it was given. */
  name: string;
  nodes: number;
  edges: number;
  bytes: number;
  /** All of them, by retained size. */
  classes: ClassSummary[];
  holders: BigHolder[];
  collections: Collection[];
  duplicateStrings: DuplicateString[];
  cycles: RetainedCycle[];
  detachedTrees: DetachedTrees[];
  /** The top of the dominator tree, for a treemap. At most 1,000 entries, 8 deep. */
  tree: HeapTree;
  /** The answers to `--class` and `--id`. */
  answers?: WhyAlive[];
}

export interface ClassSummary {
  /** A constructor's name, or a kind of node in brackets: `(string)`, `(compiled code)`. */
  name: string;
  /** Where the constructor is defined. Classes of one name from different places are listed apart. */
  location?: SourceLocation;
  count: number;
  selfBytes: number;
  /** What the instances retain. One that another instance retains is not counted twice. */
  retainedBytes: number;
  /** Part of the engine (`system / Context`, `(compiled code)`), and so of no use to look for in the source. */
  internal?: true;
}

/** A place where memory piles up: one object, or objects of one class that no single object retains. */
export interface BigHolder {
  /** Of one of them, when there are several. */
  id: number;
  className: string;
  count: number;
  retainedBytes: number;
  /** Absent when no retaining path leads to it. */
  holder?: Holder;
  /** The few classes that take most of the retained bytes. */
  contents: { className: string; count: number; bytes: number }[];
}

export interface Collection {
  id: number;
  className: string;
  /** A lower bound: a snapshot leaves out entries that are only numbers. */
  entries: number;
  /** The size of its table or array of slots, by which collections are ranked. */
  storeBytes: number;
  retainedBytes: number;
  holder?: Holder;
}

export interface DuplicateString {
  /** Of one copy, which `holder` leads to. */
  id: number;
  count: number;
  /** Of all copies but one. */
  wastedBytes: number;
  /** In characters. Absent for a long string, of which a snapshot has only the start: the copies may differ after it. */
  length?: number;
  /** Only with `--show-strings`. */
  text?: string;
  holder?: Holder;
}

/** Groups of objects that refer to each other in a loop, and are entered through objects of one class. */
export interface RetainedCycle {
  id: number;
  className: string;
  /** The number of separate groups, and of objects in all of them. */
  count: number;
  objects: number;
  retainedBytes: number;
  cycle: Step[];
  /** What keeps the largest group alive. */
  holder?: Holder;
}

/** DOM trees that are no longer in a document, and are held in one way. */
export interface DetachedTrees {
  id: number;
  /** Of the element through which the trees are held: `<div>`. */
  className: string;
  count: number;
  domNodes: number;
  retainedBytes: number;
  holder?: Holder;
}

/** One object, or the objects of one class, among those that the parent entry retains. */
export interface HeapTree {
  className: string;
  /** The variable or property that leads to it, when it is one object: `.customers`. */
  reference?: string;
  /** Set when it is one object. */
  id?: number;
  count: number;
  /** At least the sum over `children`. The rest is the objects themselves, V8's tables and what is too small to list. */
  retainedBytes: number;
  children?: HeapTree[];
}

export interface WhyAlive {
  className: string;
  location?: SourceLocation;
  /** Set in answer to `--id`. */
  id?: number;
  /** The contents, when the node is a string. Only with `--show-strings`. */
  text?: string;
  count: number;
  retainedBytes: number;
  /** Independent of each other. Empty when only weak references lead to the objects. */
  holders: Holder[];
  cycle?: Step[];
  createdAt?: Frame[];
}
