// A sample account is named after its picture, such as "Amber Moon", so that nobody takes it for a person.

/** Each has a name, the colour of the background, and that of the shape. */
const COLOURS = [
  ["Amber", "fb4", "630"],
  ["Teal", "088", "cff"],
  ["Coral", "f76", "fff"],
  ["Indigo", "43a", "fe9"],
  ["Mint", "aec", "164"],
  ["Plum", "827", "fde"],
  ["Sky", "8cf", "136"],
  ["Olive", "682", "ffd"],
  ["Rose", "fbc", "914"],
  ["Slate", "456", "def"],
  ["Lemon", "fe7", "650"],
  ["Rust", "b42", "fec"],
] as const;

/**
 * Outlines on a square of 12 by 12. A picture's URL may have 256 bytes, which leaves 45 for an outline. The number of
 * shapes has no factor in common with that of the colours, so every pair occurs.
 */
const SHAPES = [
  ["Moon", "M6 3a3 3 0 1 0 3 3 2 2 0 0 1-3-3"],
  ["Boat", "M6 2v5H3zm.5 1 2 4h-2zM3 7.5h6l-1 2H4"],
  ["Leaf", "M3 9q0-6 6-6 0 6-6 6"],
  ["Spark", "M6 2q0 4 4 4-4 0-4 4 0-4-4-4 4 0 4-4"],
  ["Pine", "M6 2l2 3H7l2 3H6.5v2h-1V8H3l2-3H4"],
  ["Fish", "M2 6q3-4 6-.5L10 4v4L8 6.5Q5 10 2 6"],
  ["Cloud", "M4 8a1 1 0 010-3 2 2 0 014 0 1 1 0 010 3"],
  ["Peak", "M2 8l3-5 2 3 1-1 2 3"],
  ["Heart", "M6 9C-1 4 5 1 6 5c1-4 7-1 0 4"],
  ["Cabin", "M6 2l4 4H9v3H7V7H5v2H3V6H2"],
  ["Bell", "M3 8l1-1V5a2 2 0 014 0v2l1 1zM5 8.5h2l-1 1"],
  ["Drop", "M6 2c-9 10 9 10 0 0"],
  ["Bolt", "M7 2 3 7h3l-1 3 4-5H6"],
] as const;

const PASTIMES = [
  "Grows more tomatoes than anyone asked for.",
  "Reads the last page first.",
  "Bakes on Sundays, apologises on Mondays.",
  "Always knows what phase the moon is in.",
  "Takes the long way home.",
  "Writes small programs for small problems.",
  "Owns four notebooks, all started.",
  "Learning the piano, one neighbour at a time.",
  "Collects maps of places that do not exist.",
  "Will stop for any dog.",
  "Repairs things that were nearly working.",
];

const MOTTOS = [
  "Mostly here for the replies.",
  "Tea first.",
  "Ask me about soup. 🍲",
  "Usually outdoors.",
  "Slow to post, quick to like.",
  "Opinions are test data.",
  "Up too late again. 🌙",
];

export interface Profile {
  displayName: string;
  bio: string;
  /** A data: URL, so that showing the picture needs no host and no port. */
  pictureUrl: string;
}

export function profileOf(fid: number): Profile {
  const inTurn = <Item>(items: readonly Item[]): Item => items[(fid - 1) % items.length] as Item;
  const [[colour, background, ink], [shape, outline]] = [inTurn(COLOURS), inTurn(SHAPES)];
  const paths = `<path fill="#${background}" d="M0 0h12v12H0"/><path fill="#${ink}" d="${outline}"/>`;
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 12 12">${paths}</svg>`;
  return {
    displayName: `${colour} ${shape}`,
    bio: `A sample account. ${inTurn(PASTIMES)} ${inTurn(MOTTOS)}`,
    // Base64 is longer than plain text, but needs no quoting in HTML or CSS.
    pictureUrl: `data:image/svg+xml;base64,${Buffer.from(svg).toString("base64")}`,
  };
}
