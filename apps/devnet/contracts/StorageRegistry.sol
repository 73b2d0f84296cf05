// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {FixedPrice} from "./FixedPrice.sol";
import {NeverPaused, Roleless} from "./Ownerless.sol";
import {Payments} from "./Payments.sol";

/// Rents out storage at a fixed price. The contract keeps no balances: hubs derive them from the logs.
contract StorageRegistry is Payments, FixedPrice, NeverPaused, Roleless {
    event Rent(address indexed payer, uint256 indexed fid, uint256 units);

    error ExceedsCapacity();
    error InvalidAmount();
    error InvalidBatchInput();

    string public constant VERSION = "2023.08.23";
    address public constant vault = address(0);
    /// The most that the `units` of a hub's rent event can hold.
    uint256 public constant maxUnits = type(uint32).max;
    /// Renting never ends. This stands for never, and still fits in a JavaScript `Date`.
    uint256 public constant deprecationTimestamp = type(uint40).max;

    uint256 public rentedUnits;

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
        if (rentedUnits > maxUnits) revert ExceedsCapacity();
        emit Rent(msg.sender, fid, units);
    }
}
