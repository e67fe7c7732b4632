import type { Frame, SourceLocation } from '../portable/frame.js';
import type { Holder, Step } from './holder.js';

export const DEFAULT_TOP = 10;

/** What `analyze` finds in one snapshot. Lists are sorted largest first. An `id` is V8's node id, for `--id`. */
export interface HeapSummary {
  schemaVersion: 1;
  /** The snapshot's file, as it was given. */
  name: string;
  nodes: number;
  edges: number;
  bytes: number;
  /** Every class in the heap, sorted by retained size. */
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
  /** The bytes that the instances retain. An instance that another one retains is not counted twice. */
  retainedBytes: number;
  /** Set for a part of the engine (`system / Context`, `(compiled code)`), which does not appear in the source. */
  internal?: true;
}

/** A place where memory accumulates: one object, or objects of one class that no single object retains. */
export interface BigHolder {
  /** The id of the object, or of one of the objects when there are several. */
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
  /** A lower bound on the number of entries, because a snapshot leaves out entries that are only numbers. */
  entries: number;
  /** The size of its table or array of slots, by which collections are ranked. */
  storeBytes: number;
  retainedBytes: number;
  holder?: Holder;
}

export interface DuplicateString {
  /** The id of the copy that `holder` leads to. */
  id: number;
  count: number;
  /** The size of all copies but one. */
  wastedBytes: number;
  /** The length in characters. Absent for a long string: a snapshot has only its start, so the copies may differ. */
  length?: number;
  /** The string's contents. Present only with `--show-strings`. */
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
  /** The name of the element through which the trees are held, such as `<div>`. */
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
  /** At least the sum of `children`. The rest is the objects themselves, V8's tables and entries too small to list. */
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
  /** Holders that are independent of each other. Empty when only weak references lead to the objects. */
  holders: Holder[];
  cycle?: Step[];
  createdAt?: Frame[];
}
