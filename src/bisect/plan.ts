/** What the user has asked for. All paths are absolute, and are those of the user's checkout. */
export interface Plan {
  good: string;
  bad: string;
  cwd: string;
  /** The folder that the paths in a report are relative to. */
  root: string;
  /** The arguments of leakhound at each commit, starting with `scan` or `run`. */
  command: string[];
  prepare?: string;
  /** The fingerprint or title of the leak to follow. */
  leak?: string;
  /** Further files, folders or globs to take from the working tree, as the user gave them. */
  copy: string[];
  configFile?: string;
  scenarios: string[];
  /** The patterns that found the scenarios of a scan, and the folder that they start from. */
  search?: { patterns: string[]; folder: string };
  /** The file of `--requests`. */
  requests?: string;
  /** The other files that flags name. */
  inputs: string[];
  /** The files that the command line of the measured program names. */
  programFiles: string[];
}

/** Where a search says what it is doing. */
export interface Log {
  info(message: string): void;
  warn(message: string): void;
  progress(text: string): void;
  /** Takes the output of `--prepare` and of the measured program. */
  output(chunk: Buffer): void;
}
