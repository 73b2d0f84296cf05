// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// Sells Pro. In production it is on Base and takes USDC; here it is free. Hubs track the purchases from the logs.
contract TierRegistry {
    event PurchasedTier(uint256 indexed fid, uint256 indexed tier, uint256 forDays, address indexed payer);

    error InvalidBatchInput();
    error InvalidDuration();
    error InvalidTier();

    uint256 private constant PRO = 1;

    function price(uint256 tier, uint256) external pure returns (uint256) {
        if (tier != PRO) revert InvalidTier();
        return 0;
    }

    function purchaseTier(uint256 fid, uint256 tier, uint256 forDays) public {
        if (tier != PRO) revert InvalidTier();
        if (forDays == 0 || forDays > type(uint32).max) revert InvalidDuration();
        emit PurchasedTier(fid, tier, forDays, msg.sender);
    }

    function batchPurchaseTier(uint256 tier, uint256[] calldata fids, uint256[] calldata forDays) external {
        if (fids.length == 0 || fids.length != forDays.length) revert InvalidBatchInput();
        for (uint256 i = 0; i < fids.length; i++) {
            purchaseTier(fids[i], tier, forDays[i]);
        }
    }
}
