// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Payments} from "./Payments.sol";

/// Rents out storage at a fixed price. The contract keeps no balances: hubs derive them from the logs.
contract StorageRegistry is Payments {
    event Rent(address indexed payer, uint256 indexed fid, uint256 units);

    error InvalidAmount();
    error InvalidBatchInput();

    uint256 public constant unitPrice = 0.0001 ether;

    uint256 public rentedUnits;

    function price(uint256 units) public pure returns (uint256) {
        return units * unitPrice;
    }

    function rent(uint256 fid, uint256 units) external payable returns (uint256 change) {
        if (units == 0) revert InvalidAmount();
        grant(fid, units);
        return charge(price(units));
    }

    function batchRent(uint256[] calldata fids, uint256[] calldata units) external payable {
        if (fids.length == 0 || fids.length != units.length) revert InvalidBatchInput();
        uint256 rentedBefore = rentedUnits;
        for (uint256 i = 0; i < fids.length; i++) {
            if (units[i] > 0) grant(fids[i], units[i]);
        }
        charge(price(rentedUnits - rentedBefore));
    }

    function grant(uint256 fid, uint256 units) private {
        rentedUnits += units;
        emit Rent(msg.sender, fid, units);
    }
}
