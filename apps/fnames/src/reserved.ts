/** The names that Farcaster's own registry reserves. Only an admin can assign them. */
export const RESERVED_NAMES: readonly string[] = `
  adidas amazon apple arbitrum barackobama bbc billgates binance bitcoin blockchain bmw cia cloud cnn coinbase
  consensys context crypto data dell disney drake elonmusk ethereum f1 facebook farcaster farcaster-client
  farcaster-xyz farcasterxyz fashion fbi fifa finance fitness food fwb fwbdao gallery games ge gem gm gnosis
  gnosissafe google health hp hyperverse ibm intel invest jpmorgan kraken kucoin lebronjames lionelmessi luxury
  messi metamask microsoft midjourney miniapp miniapps mirror ml money nasa nba netflix news nfl nike nounsdao
  obsidian openai opensea optimism oracle ourzora pga poap polygon privacy rainbow rarible ronaldo samsung sony
  starknet stripe sudoswap superrare sushiswap syndicate tesla tezos travel twitter uber un uniswap urbit viamirror
  vitalik warpcast youtube zora zoraco
`
  .trim()
  .split(/\s+/);
