const MB = 1024 * 1024;

/** A recording has every response in it, so JSON may be far larger than the other formats. */
export const MAX_JSON_BYTES = 200 * MB;
/** The YAML parser is about a hundred times slower than the JSON parser. */
export const MAX_YAML_BYTES = 10 * MB;
/** This limit is for a `.http` file, and for each file that it takes bodies or variables from. */
export const MAX_TEXT_BYTES = 5 * MB;
/** One URL, header or body may be this long after its variables are replaced. */
export const MAX_TEXT_LENGTH = 5 * MB;
/** All paths, headers and bodies of a file may be this long together. */
export const MAX_TOTAL_LENGTH = 50 * MB;
export const MAX_ROUTES = 5_000;

export const MAX_YAML_DEPTH = 100;
export const MAX_YAML_ALIASES = 5_000;
/** A YAML document may have this many values when each alias is counted as what it stands for. */
export const MAX_YAML_VALUES = 2_000_000;

export const MAX_VARIABLE_DEPTH = 20;
export const MAX_VARIABLE_USES = 200_000;

export const MAX_REFERENCED_FILES = 2_000;
export const MAX_SCHEMA_DEPTH = 40;
/** Optional properties are left out below this depth. */
export const MAX_OPTIONAL_DEPTH = 2;
export const MAX_SCHEMAS_PER_OPERATION = 20_000;
export const MAX_SCHEMAS_PER_DOCUMENT = 1_000_000;
/** A schema may ask for a string or a list of this length. */
export const MAX_GENERATED_LENGTH = 10_000;
export const MAX_PATTERN_MS = 1_000;
