export function isFname(name: string): boolean {
  return /^[a-z\d][a-z\d-]{0,15}$/.test(name);
}
