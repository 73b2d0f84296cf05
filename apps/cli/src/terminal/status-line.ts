// The status line is the terminal's last line. It is redrawn in place, and stays below all other output.

const ERASE = "\r\x1b[K";

let shown = "";

export function hasStatusLine(): boolean {
  return !!process.stderr.isTTY && process.env.TERM !== "dumb";
}

/** An empty text erases the line. */
export function showStatusLine(text: string): void {
  // Cut the text to the terminal's width, because ERASE clears only the last row of a wrapped line.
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
