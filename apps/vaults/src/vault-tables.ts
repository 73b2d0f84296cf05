import { SetupError } from "@lyman/common";
import { isVaultName, NAME_PART } from "./names.ts";

export function checkVaultName(vault: string): string {
  if (isVaultName(vault)) return vault;
  throw new SetupError(
    `${JSON.stringify(vault)} is no vault's name: namespace.name, each of letters, digits and _, and not starting with a digit`,
  );
}

/** Maps vaults to tables. A bare namespace expands to one vault per table in `tables`, by default `allTables`. */
export function vaultsNamed(
  name: string,
  tables: readonly string[] | undefined,
  allTables: readonly string[],
): Map<string, string> {
  const [, own] = name.split(".");
  if (own === undefined)
    return new Map((tables ?? allTables).map((table) => [checkVaultName(`${name}.${table}`), table]));
  checkVaultName(name);
  const [table = own, ...others] = tables ?? [];
  if (others.length > 0) throw new SetupError(`a vault holds one table: for several, name only the namespace`);
  if (!NAME_PART.test(table))
    throw new SetupError(
      `a vault cannot follow ${JSON.stringify(table)}: a table's name must be of letters, digits and _`,
    );
  return new Map([[name, table]]);
}
