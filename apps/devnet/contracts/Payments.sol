// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

abstract contract Payments {
    error InvalidPayment();
    error CallFailed();

    /// Keeps `cost` of the call's value, and sends back the rest.
    function charge(uint256 cost) internal returns (uint256 change) {
        if (msg.value < cost) revert InvalidPayment();
        change = msg.value - cost;
        refund(change);
    }

    /// A caller that paid the exact price is not called, so it may be a contract that takes no ether.
    function refund(uint256 change) internal {
        if (change == 0) return;
        (bool returned,) = msg.sender.call{value: change}("");
        if (!returned) revert CallFailed();
    }
}
