// The name of a parameter, a property or a variable is the best evidence of what its value is.

const wordsOf = (name: string): string =>
  name
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .replace(/[^a-zA-Z\d]+/g, ' ')
    .trim()
    .toLowerCase();

const SECRET =
  /token|secret|passw|\b(?:pass|pwd|auth|authorization|jwt|[cx]srf|nonce|otp|signature|sig|sid|credentials?)\b|\b(?:api|access|private) ?key\b/;
const SETTING = /\b(?:v|ver|version|limit|size|per page|page|offset|cursor|sort|order by|fields|locale|lang|format)$/;

export const isSecretName = (name: string): boolean => SECRET.test(wordsOf(name));

/** A request with another secret, version or page size would be refused, or would be another kind of request. */
export const isFixedName = (name: string): boolean => isSecretName(name) || SETTING.test(wordsOf(name));

export const isIdName = (name: string): boolean =>
  !isFixedName(name) && /\b(?:ids?|[ug]uids?|uid|sku|slug|key|ref)$/.test(wordsOf(name));

export const isFreeTextName = (name: string): boolean =>
  !isFixedName(name) &&
  /\b(?:q|query|search|terms?|keywords?|text|name|username|title|tags?|topic|channel|room|email|message)$/.test(
    wordsOf(name),
  );
