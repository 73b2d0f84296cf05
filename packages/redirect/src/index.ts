import { addressesOf, type LocalNetwork } from "./addresses.ts";
import { redirect } from "./redirect.ts";

export { devnetEnv } from "./environment.ts";
export { isPublicUrl } from "./hosts.ts";

/** Sends this thread's requests for public hosts to the network, until the returned function is called. */
export function redirectToDevnet(network: LocalNetwork): () => void {
  return redirect(addressesOf(network));
}
