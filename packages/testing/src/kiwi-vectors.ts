// The signature of A is from Kiwistand's own tests, and so is the key.
export const SIGNER = { address: "0x0f6A79A579658E401E0B81c6dde1F2cd51d97176" };

export const DELEGATOR = "0x418910fef46896eb0bfe38f656e2f7df3eca7198";

export const INDEX_A = "63ee45001f3b2e3c1c89056ca727857b5963e5d08929e80e765d3e22da7b3659e8204064";
export const INDEX_B = "63ee45010ca600cfd21e07835ad817bc0d99e3c1f34a6d78f2835be0bcdc21699db97d1d";

export const A = {
  type: "amplify",
  title: "hello world",
  href: "https://example.com",
  timestamp: 1_676_559_616,
  signature:
    "0x1df128dfe1f86df4e20ecc6ebbd586e0ab56e3fc8d0db9210422c3c765633ad8793af68aa232cf39cc3f75ea18f03260258f7276c2e0d555f98e1cf16672dd201c",
};

export const B = {
  type: "comment",
  title: "gm 🥝",
  href: `kiwi:0x${INDEX_A}`,
  timestamp: 1_676_559_617,
  signature:
    "0xe1487a4fd2d7a6d328e9d1fb7562f84bc47c23f1755261cf7c8004f760ed15221beb1300d94a1c4ae3e8cd7fbd4136b9f64218f4bfeeab332cbdb5c4257dceb01c",
};
