import { hostAndPort, path } from "@lyman/config/parse";
import { type Command, Option } from "commander";
import { addLocationFlags } from "../locate.ts";
import { addSettingFlags } from "../settings/hub.ts";

export interface HubFlags {
  server?: string;
  /** An alias of `server`. */
  hub?: string;
  tls?: boolean;
  tlsCa?: string;
  insecure?: boolean;
}

/** Adds the flags that name a running hub, which `reachHub` reads. */
export function addHubFlags(command: Command, { needsAuth = false } = {}): Command {
  addLocationFlags(command)
    .option("-s, --server <host:port>", "the hub's gRPC address, in place of its data directory", hostAndPort)
    .addOption(new Option("--hub <host:port>").argParser(hostAndPort).hideHelp())
    .option("--tls", "insist on TLS there (default: whichever it speaks)")
    .option("--tls-ca <file>", "insist on TLS, and trust this PEM certificate", path)
    .addOption(new Option("--insecure", "insist on plaintext").conflicts(["tls", "tlsCa"]));
  return needsAuth ? addSettingFlags(command, ["rpcAuth"], { rpcAuth: "a user there, if it asks for one" }) : command;
}
