import { enumWords } from "../format.ts";

const FIELD_NAMES: Readonly<Record<string, string>> = {
  pfp: "picture",
  display: "display name",
  url: "website",
  twitter: "Twitter name",
  github: "GitHub name",
  "primary address ethereum": "Ethereum address",
  "primary address solana": "Solana address",
  "live at": "live stream",
};

/** Returns the label of a UserDataType. */
export function fieldName(type: string): string {
  const words = enumWords(type);
  return FIELD_NAMES[words] ?? words;
}
