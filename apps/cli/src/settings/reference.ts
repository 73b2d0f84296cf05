// Generates docs/reference/settings.md from the schemas. A test fails if the page is stale.
import { usageOf } from "@lyman/config/flags";
import {
  flagOf,
  longFlagIn,
  type Schema,
  type Setting,
  showValue,
  type Table,
  variableOf,
} from "@lyman/config/setting";
import { ALL_KEYS, GROUPS, HUB_SCHEMA, type Key, SETTINGS } from "@lyman/hub/schema";
import { SERVICE_SCHEMAS } from "./services.ts";

const INTRODUCTION = `# Settings

<!-- Generated from apps/hub/src/config/schema.ts and apps/cli/src/settings/. After a change there, run: npm test -- settings -u -->

A setting is a flag, a variable and a key of a file: \`--rpc-port\`, \`LYMAN_RPC_PORT\` and \`rpcPort\`. A flag overrides a
variable, which overrides the file. \`lyman config\` takes the flags of \`lyman start\`, and shows each value and where it comes from.

\`\`\`toml
# hub.toml, for lyman start -c hub.toml
dataDir = "/var/lib/lyman"
network = "testnet"
ip = "0.0.0.0"
l2RpcUrl = ["https://op.example/KEY", "https://fallback.example/KEY"]
bootstrap = ["/dns4/hub.example/tcp/2282"]
\`\`\`

- The file's name ends in \`.toml\`, \`.json\` or \`.js\`. JSON may have comments. A \`.js\` file is run, and says
  \`export const Config = { … }\`, as Hubble's does. What it leaves out has its default.
- It has no sections, and at most 1 MiB. \`rpc-port\` and \`rpc_port\` are \`rpcPort\` too. Paths start from the working directory.
- It may be UTF-8 or UTF-16, with a byte-order mark or without, and with any line ends.
- A list is an array in a file, and has commas in a flag or a variable. Only in an array can an entry, such as a password, hold a comma.
  An empty text counts as unset.
- A switch is \`true\` or \`false\` in both. \`--no-admin-server-enabled\` and the like override one that is on.
- An unknown flag or key stops the start, and so does a \`LYMAN_\` variable that is within two letters of a known one.
- Other users of the machine can see flags, so put passwords and RPC keys in a variable or a file. Logs and errors show
  only an RPC's host, and the status page not even that.`;

const code = (text: unknown): string => `\`${text}\``;

function table(heading: string[], rows: string[][]): string {
  return [heading, heading.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

function rowOf(schema: Schema, [key, setting]: [string, Setting]): string[] {
  const { about, notIn = [] } = setting;
  const name = notIn.includes("flags") ? variableOf(schema, key) : usageOf(key, setting);
  const limits = notIn.length > 0 ? ` (not in ${notIn.join(" or ")})` : "";
  const byDefault = setting.default === undefined ? "" : code(showValue(setting, setting.default));
  return [code(name), byDefault, about.replace(/(?<!\w)(--?[a-z][\w-]*|\/p2p\/<id>)/g, code) + limits];
}

function tableOf(schema: Schema, settings: Table): string {
  return table(
    ["Setting", "Default", "Meaning"],
    Object.entries(settings).map((entry) => rowOf(schema, entry)),
  );
}

function otherNamesOf(key: Key): string[][] {
  const { formerFlags = [], hubbleVariable, notIn } = SETTINGS[key];
  const names = [...formerFlags, ...(hubbleVariable ? [hubbleVariable] : [])];
  return names.length > 0
    ? [[names.map(code).join(", "), code(notIn?.includes("flags") ? variableOf(HUB_SCHEMA, key) : flagOf(key))]]
    : [];
}

export function referencePage(): string {
  const groups = Object.entries(GROUPS).flatMap(([heading, settings]) => [
    `## ${heading}`,
    tableOf(HUB_SCHEMA, settings),
  ]);
  const services = Object.entries(SERVICE_SCHEMAS).flatMap(([name, schema]) => [
    `## lyman ${name}`,
    `[This command](../guides/${schema.page}.md) has a file of its own, and its variables start with ${code(schema.prefix)}.`,
    tableOf(schema, schema.settings),
  ]);
  const withoutEffect = (HUB_SCHEMA.withoutEffect ?? []).map(({ reason, flags = [], keys = [], variables = [] }) => [
    [...flags.map(longFlagIn), ...keys, ...variables].map(code).join(", "),
    reason,
  ]);
  return `${[
    INTRODUCTION,
    ...groups,
    "## Hubble's other names",
    table(["Hubble's", "Stands for"], ALL_KEYS.flatMap(otherNamesOf)),
    "## Hubble's settings that have no effect",
    "Each is accepted, with a warning in the log.",
    table(["Setting", "Why"], withoutEffect),
    ...services,
  ].join("\n\n")}\n`;
}
