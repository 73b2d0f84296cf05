// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {KIWI_PASS} from "./Addresses.sol";
import {KiwiPass} from "./KiwiPass.sol";

/// Publishes delegations. The contract checks nothing: Kiwi nodes validate the logs.
contract KiwiDelegator {
    event Delegate(bytes32[3] data, address sender);

    function etch(bytes32[3] calldata data) public {
        emit Delegate(data, msg.sender);
    }

    /// Mints a pass and publishes a delegation in one transaction.
    function setup(bytes32[3] calldata data) external payable {
        KiwiPass(KIWI_PASS).mint(msg.sender);
        etch(data);
    }
}
