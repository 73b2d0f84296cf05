// The last line of a terminal, rewritten in place, below whatever else is printed.

const ERASE = "\r\x1b[K";

let shown = "";

export function hasStatusLine(): boolean {
  return !!process.stderr.isTTY && process.env.TERM !== "dumb";
}

/** An empty text erases the line. */
export function showStatusLine(text: string): void {
  // A line that wraps could not be erased.
  const fitted = text.slice(0, (process.stderr.columns || 80) - 1);
  if (fitted !== shown) process.stderr.write(ERASE + fitted);
  shown = fitted;
}

/** `text` must end with a newline. */
export function writeAboveStatusLine(stream: NodeJS.WritableStream, text: string): void {
  const line = shown;
  showStatusLine("");
  stream.write(text);
  showStatusLine(line);
}
