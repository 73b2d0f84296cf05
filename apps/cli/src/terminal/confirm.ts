import { createInterface } from "node:readline/promises";
import { SetupError } from "@lyman/common";

/**
 * Asks for confirmation, and throws unless the user says yes. Also throws if there is no terminal to ask on.
 * @param flag The flag that skips the prompt.
 */
export async function confirm(consequence: string, flag: string): Promise<void> {
  if (!process.stdin.isTTY) throw new SetupError(`${consequence}. If you mean it, pass ${flag}`);
  const lines = createInterface({ input: process.stdin, output: process.stderr });
  const closed = new Promise<string>((resolve) => lines.once("close", () => resolve("")));
  const question = `${consequence.charAt(0).toUpperCase()}${consequence.slice(1)}. Go on? [y/N] `;
  const answer = await Promise.race([lines.question(question).catch(() => ""), closed]);
  lines.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw new SetupError("nothing was changed");
}
