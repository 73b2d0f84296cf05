// Makes any text fit for a text column, because one rejected value would stop a whole batch.

/** Drops NUL, which Postgres cannot store, and replaces lone surrogates, which UTF-8 cannot encode. */
export const storableText = (given: string): string => given.replaceAll("\0", "").replace(/\p{Surrogate}/gu, "\ufffd");

/** For text in a row's key. NUL is replaced, not dropped, or "follow\0" would overwrite the row of a real follow. */
export const keyText = (given: string): string => storableText(given.replaceAll("\0", "␀"));
