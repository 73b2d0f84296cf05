// biome-ignore lint/suspicious/noExplicitAny: Node's functions have many overloads, and a patch passes on any of them.
export type AnyFunction = (this: any, ...args: any[]) => any;
export type Undo = () => void;

/** A replacement returns this to leave the call to the original function. */
export const UNTOUCHED: unique symbol = Symbol("untouched");

/**
 * Puts `replacement` in front of a function. The proxy keeps the function's name and properties, such as the one that
 * `util.promisify` reads.
 */
export function patch(
  owner: object,
  name: string,
  // biome-ignore lint/suspicious/noExplicitAny: as above.
  replacement: (args: any[], self: any) => unknown,
): Undo {
  const original: AnyFunction = Reflect.get(owner, name);
  // Node has a flag that removes fetch.
  if (!original) return () => {};
  let isActive = true;
  const patched = new Proxy(original, {
    apply(target, self, args) {
      const result = isActive ? replacement(args, self) : UNTOUCHED;
      return result === UNTOUCHED ? Reflect.apply(target, self, args) : result;
    },
  });
  Reflect.set(owner, name, patched);
  return () => {
    isActive = false;
    // Another library may have wrapped ours since, and then its patch must stay.
    if (Reflect.get(owner, name) === patched) Reflect.set(owner, name, original);
  };
}
