// Decodes text files as editors save them: with a byte-order mark, as UTF-16, or with any line endings.

export type TextEncoding = "utf-8" | "utf-16le" | "utf-16be";

/** Detects UTF-16 by its byte-order mark or, without one, by the zero byte in a first character that is ASCII. */
export function encodingOf([first, second]: Uint8Array): TextEncoding {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return "utf-8";
}

/** Drops the byte-order mark, and ends each line with \n. Throws for an encoding that would have to be guessed. */
export function decodeText(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  const decode = (fatal: boolean): string => new TextDecoder(encoding, { fatal }).decode(bytes).replace(/\r\n?/g, "\n");
  try {
    return decode(true);
  } catch {
    const line = decode(false).split("\ufffd")[0]?.split("\n").length;
    throw new Error(`line ${line} is not valid ${encoding.toUpperCase()}; save the file as UTF-8`);
  }
}
