// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ID_GATEWAY, KEY_GATEWAY} from "./Addresses.sol";
import {IdGateway} from "./IdGateway.sol";
import {KeyGateway} from "./KeyGateway.sol";
import {Unadministered} from "./Ownerless.sol";
import {Payments} from "./Payments.sol";

/// Signs a user up in one transaction: an fid, storage and keys. The user signs for each step, and the caller pays.
contract Bundler is Payments, Unadministered {
    struct SignedRegister {
        address to;
        address recovery;
        uint256 deadline;
        bytes sig;
    }

    struct SignedAdd {
        uint32 keyType;
        bytes key;
        uint8 metadataType;
        bytes metadata;
        uint256 deadline;
        bytes sig;
    }

    error Unauthorized();

    string public constant VERSION = "2023.11.15";

    IdGateway public constant idGateway = IdGateway(payable(ID_GATEWAY));
    KeyGateway public constant keyGateway = KeyGateway(KEY_GATEWAY);

    /// Only the gateway's change is taken, because any other ether would be stuck here.
    receive() external payable {
        if (msg.sender != ID_GATEWAY) revert Unauthorized();
    }

    function price(uint256 extraStorage) external pure returns (uint256) {
        return idGateway.price(extraStorage);
    }

    function register(SignedRegister calldata user, SignedAdd[] calldata keys, uint256 extraStorage)
        external
        payable
        returns (uint256 fid)
    {
        uint256 change;
        (fid, change) = idGateway.registerFor{value: msg.value}(user.to, user.recovery, user.deadline, user.sig, extraStorage);
        for (uint256 i = 0; i < keys.length; i++) {
            addKey(user.to, keys[i]);
        }
        refund(change);
    }

    function addKey(address owner, SignedAdd memory add) private {
        keyGateway.addFor(owner, add.keyType, add.key, add.metadataType, add.metadata, add.deadline, add.sig);
    }
}
