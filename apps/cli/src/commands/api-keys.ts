import type { ApiKeyEntry, ApiKeys } from "@lyman/api/api-keys";
import { table } from "@lyman/common";
import { addFlags, inheritFlags } from "@lyman/config/flags";
import { loadFrom } from "@lyman/config/load";
import type { Schema } from "@lyman/config/setting";
import { type Command, InvalidArgumentError } from "commander";
import { SQL_LOCATION } from "../settings/services.ts";

interface Flags {
  json?: boolean;
  another?: boolean;
}

function appName(text: string): string {
  if (/^[a-z\d][\w.-]{0,63}$/i.test(text)) return text;
  throw new InvalidArgumentError("Give a name of up to 64 letters, digits, dots and dashes.");
}

type ServiceSchema = Schema<typeof SQL_LOCATION>;

async function withKeys<T>(
  schema: ServiceSchema,
  command: Command,
  mayCreate: boolean,
  work: (keys: ApiKeys) => Promise<T>,
): Promise<T> {
  const { settings } = await loadFrom(schema, inheritFlags(command), ["dataDir", "databaseUrl"]);
  return (await import("@lyman/api/api-keys")).ApiKeys.with(settings, mayCreate, work);
}

function show(entries: ApiKeyEntry[], { json }: Flags): void {
  const date = (unixSeconds?: number): string =>
    unixSeconds ? new Date(unixSeconds * 1000).toISOString().replace(".000", "") : "";
  const rows = entries.map(({ id, app, createdAt, revokedAt }) => [id, app, date(createdAt), date(revokedAt)]);
  console.log(json ? JSON.stringify(entries) : table([["ID", "APP", "ISSUED", "REVOKED"], ...rows]));
}

async function issue(
  schema: ServiceSchema,
  app: string,
  { json, another = false }: Flags,
  command: Command,
): Promise<void> {
  const { place, ...issued } = await withKeys(schema, command, true, async (keys) => ({
    ...(await keys.issue(app, another)),
    place: keys.place,
  }));
  console.log(json ? JSON.stringify(issued) : issued.apiKey);
  console.error(`Issued key ${issued.id} for ${app}. ${place} has only its hash, so it cannot be shown again.`);
}

export function apiKeysCommand(service: Command, schema: ServiceSchema): void {
  const keys = service.command("keys").description("issue, list and revoke API keys, whether or not the service runs");
  const add = (name: string, about: string, example: string): Command =>
    addFlags(keys.command(name).description(about), SQL_LOCATION)
      .option("--json", "print one line of JSON")
      .addHelpText("after", `\nExample:\n  lyman ${service.name()} keys ${name} ${example}`);
  add("issue", "make an API key for a new app, and print it", "my-app")
    .argument("<app>", "a name of your choosing", appName)
    .option("--another", "for an app that exists: one more key to the same signers")
    .action((app, flags, command) => issue(schema, app, flags, command));
  add("list", "list the keys by their ids", "--data-dir ./hub").action(async (flags, command) =>
    show(await withKeys(schema, command, false, (store) => store.list()), flags),
  );
  add("revoke", "stop a key from working, at once", "my-app")
    .argument("<key>", "its id, the key itself, or an app for all of its keys")
    .action(async (which, flags, command) =>
      show(await withKeys(schema, command, false, (store) => store.revoke(which)), flags),
    );
}
