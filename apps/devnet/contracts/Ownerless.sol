// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IAccessControl} from "@openzeppelin/contracts/access/IAccessControl.sol";
import {IAccessControlEnumerable} from "@openzeppelin/contracts/access/extensions/IAccessControlEnumerable.sol";
import {IERC165} from "@openzeppelin/contracts/utils/introspection/IERC165.sol";
import {Panic} from "@openzeppelin/contracts/utils/Panic.sol";

// In production, administrators can pause the contracts and change their settings. Here the settings are constants, so
// nobody has such rights. These bases answer the views that say so. They must declare no storage, because that would
// move the slots of a saved chain.

abstract contract Unadministered {
    /// Without this, a call of an administrator's function would revert with no reason.
    fallback() external {
        revert("Lyman's local contracts have no administrator: this function needs one, or does not exist");
    }
}

abstract contract Ownerless is Unadministered {
    address public constant owner = address(0);
    address public constant pendingOwner = address(0);
}

abstract contract NeverPaused {
    bool public constant paused = false;
}

/// Guardians are those who may pause a contract.
abstract contract Unguarded is Ownerless, NeverPaused {
    function guardians(address) external pure returns (bool) {
        return false;
    }
}

/// Production's registries were filled from older ones. These start empty, and never emit `Migrated`.
abstract contract NeverMigrated is Unguarded {
    address public constant migrator = address(0);
    bool public constant isMigrated = false;
    uint40 public constant migratedAt = 0;
    uint24 public constant gracePeriod = 1 days;
}

/// OpenZeppelin's enumerable access control, with no member in any role.
abstract contract Roleless is Unadministered {
    bytes32 public constant DEFAULT_ADMIN_ROLE = 0;

    function getRoleAdmin(bytes32) external pure returns (bytes32) {
        return DEFAULT_ADMIN_ROLE;
    }

    function hasRole(bytes32, address) external pure returns (bool) {
        return false;
    }

    function getRoleMemberCount(bytes32) external pure returns (uint256) {
        return 0;
    }

    function getRoleMember(bytes32, uint256) external pure returns (address) {
        Panic.panic(Panic.ARRAY_OUT_OF_BOUNDS);
    }

    function supportsInterface(bytes4 id) external pure returns (bool) {
        return id == type(IERC165).interfaceId || id == type(IAccessControl).interfaceId
            || id == type(IAccessControlEnumerable).interfaceId;
    }
}
