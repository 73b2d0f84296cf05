/** A logger that keeps every line in `lines`, as JSON. */
export function keepingLogger() {
  const lines = [];
  const keep = (fields, message) => lines.push(JSON.stringify({ ...fields, message }));
  return { lines, debug: keep, info: keep, warn: keep, error: keep };
}
