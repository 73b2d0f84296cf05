// Switches the redirection on and off for this thread.
import { syncBuiltinESMExports } from "node:module";
import type { Addresses } from "./addresses.ts";
import { forward } from "./forward.ts";
import { redirectNames } from "./names.ts";
import type { Undo } from "./patch.ts";
import { redirectRequests } from "./requests.ts";
import { redirectSockets } from "./sockets.ts";

interface Redirection {
  /** The last one is in force. */
  networks: Set<Addresses>;
  undos: Undo[];
}

/** The preload and a test's fixture each have a copy of this file, and must share one set of patches. */
const SHARED = Symbol.for("lyman.redirection");

function install(): Redirection {
  const networks = new Set<Addresses>();
  const current = (): Addresses => [...networks].at(-1) ?? {};
  const { undos, gatewaySocket } = redirectSockets(current);
  undos.push(...redirectNames(), ...redirectRequests((request) => forward(current(), request), gatewaySocket));
  // Without this, `import { request } from "node:https"` could still give the original.
  syncBuiltinESMExports();
  return { networks, undos };
}

export function redirect(addresses: Addresses): Undo {
  const redirection: Redirection = Reflect.get(globalThis, SHARED) ?? install();
  Reflect.set(globalThis, SHARED, redirection);
  const { networks, undos } = redirection;
  networks.add(addresses);
  return () => {
    if (!networks.delete(addresses) || networks.size > 0) return;
    Reflect.deleteProperty(globalThis, SHARED);
    for (const undo of undos) undo();
    syncBuiltinESMExports();
  };
}
