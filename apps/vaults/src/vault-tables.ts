import { SetupError } from "@lyman/common";
import { TABLE_NAMES } from "@lyman/replicator/tables";
import { isVaultName, NAME_PART } from "./names.ts";

export function checkVaultName(vault: string): string {
  if (isVaultName(vault)) return vault;
  throw new SetupError(
    `${JSON.stringify(vault)} is no vault's name: namespace.name, each of letters, digits and _, and not starting with a digit`,
  );
}

/** Vault → table. A bare namespace stands for a vault of each table. */
export function vaultsNamed(name: string, tables: readonly string[] | undefined): Map<string, string> {
  const [, own] = name.split(".");
  if (own === undefined)
    return new Map((tables ?? TABLE_NAMES).map((table) => [checkVaultName(`${name}.${table}`), table]));
  checkVaultName(name);
  const [table = own, ...others] = tables ?? [];
  if (others.length > 0) throw new SetupError(`a vault holds one table: for several, name only the namespace`);
  if (!NAME_PART.test(table))
    throw new SetupError(
      `a vault cannot follow ${JSON.stringify(table)}: a table's name must be of letters, digits and _`,
    );
  return new Map([[name, table]]);
}
