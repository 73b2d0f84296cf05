// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

abstract contract Payments {
    error InvalidPayment();
    error CallFailed();

    /// Keeps `cost` of the call's value, and sends back the rest.
    function charge(uint256 cost) internal returns (uint256 change) {
        if (msg.value < cost) revert InvalidPayment();
        change = msg.value - cost;
        if (change == 0) return 0;
        (bool returned,) = msg.sender.call{value: change}("");
        if (!returned) revert CallFailed();
    }
}
