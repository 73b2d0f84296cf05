// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {KEY_REGISTRY} from "./Addresses.sol";
import {KeyRegistry} from "./KeyRegistry.sol";
import {Unguarded} from "./Ownerless.sol";
import {Permits} from "./Permits.sol";

/// Adds a key for the caller's fid, or for an owner who signed for it.
contract KeyGateway is Permits, Unguarded {
    string public constant VERSION = "2023.11.15";
    bytes32 public constant ADD_TYPEHASH = keccak256(
        "Add(address owner,uint32 keyType,bytes key,uint8 metadataType,bytes metadata,uint256 nonce,uint256 deadline)"
    );

    KeyRegistry public constant keyRegistry = KeyRegistry(KEY_REGISTRY);

    function domainName() internal pure override returns (string memory) {
        return "Farcaster KeyGateway";
    }

    function add(uint32 keyType, bytes calldata key, uint8 metadataType, bytes calldata metadata) external {
        keyRegistry.add(msg.sender, keyType, key, metadataType, metadata);
    }

    function addFor(
        address holder,
        uint32 keyType,
        bytes memory key,
        uint8 metadataType,
        bytes memory metadata,
        uint256 deadline,
        bytes calldata sig
    ) external {
        bytes memory permit = abi.encode(ADD_TYPEHASH, holder, keyType, keccak256(key), metadataType, keccak256(metadata));
        spendPermit(holder, permit, deadline, sig);
        keyRegistry.add(holder, keyType, key, metadataType, metadata);
    }
}
