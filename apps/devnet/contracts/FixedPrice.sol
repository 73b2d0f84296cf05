// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// The price of storage. Production converts dollars to ether by a price feed, unless its owner has fixed the rate.
/// Here the rate is always fixed. Dollar amounts have 8 decimals.
abstract contract FixedPrice {
    uint256 public constant usdUnitPrice = 0.2e8;
    uint256 public constant fixedEthUsdPrice = 2000e8;
    uint256 public constant unitPrice = usdUnitPrice * 1 ether / fixedEthUsdPrice;

    uint256 public constant ethUsdPrice = fixedEthUsdPrice;
    uint256 public constant prevEthUsdPrice = fixedEthUsdPrice;

    address public constant priceFeed = address(0);
    address public constant uptimeFeed = address(0);
    uint256 public constant lastPriceFeedUpdateBlock = 0;
    uint256 public constant lastPriceFeedUpdateTime = 0;

    // These limits on the feeds are the ones that production was deployed with. A fixed rate leaves them unused.
    uint256 public constant priceFeedCacheDuration = 1 days;
    uint256 public constant priceFeedMaxAge = 2 hours;
    uint256 public constant priceFeedMinAnswer = 100e8;
    uint256 public constant priceFeedMaxAnswer = 10_000e8;
    uint256 public constant uptimeFeedGracePeriod = 1 hours;

    function price(uint256 units) public pure returns (uint256) {
        return units * unitPrice;
    }
}
