/** A place in a file. Lines and columns count from 1. In a report, `file` is relative to the project. */
export interface SourceLocation {
  file: string;
  line: number;
  column: number;
}

/** One call in a stack, as plain data: unlike a V8 call site it keeps nothing alive. */
export interface Frame extends SourceLocation {
  /** The function's name, or '' when it has none. */
  name: string;
}
