// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {EnumerableSet} from "@openzeppelin/contracts/utils/structs/EnumerableSet.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {ID_REGISTRY, KEY_GATEWAY, KEY_REQUEST_VALIDATOR} from "./Addresses.sol";
import {IdRegistry} from "./IdRegistry.sol";
import {NeverMigrated} from "./Ownerless.sol";
import {Permits} from "./Permits.sol";
import {SignedKeyRequestValidator} from "./SignedKeyRequestValidator.sol";

/// The keys of each fid. A key goes from unset to added to removed, and never back.
contract KeyRegistry is Permits, NeverMigrated {
    using EnumerableSet for EnumerableSet.BytesSet;

    enum State {
        Unset,
        Added,
        Removed
    }

    struct Key {
        State state;
        uint32 keyType;
    }

    event Add(
        uint256 indexed fid, uint32 indexed keyType, bytes indexed key, bytes keyBytes, uint8 metadataType, bytes metadata
    );
    event Remove(uint256 indexed fid, bytes indexed key, bytes keyBytes);

    error ExceedsMaximum();
    error InvalidMetadata();
    error InvalidState();
    error Unauthorized();
    error ValidatorNotFound(uint32 keyType, uint8 metadataType);

    string public constant VERSION = "2023.11.15";
    bytes32 public constant REMOVE_TYPEHASH = keccak256("Remove(address owner,bytes key,uint256 nonce,uint256 deadline)");

    IdRegistry public constant idRegistry = IdRegistry(ID_REGISTRY);
    address public constant keyGateway = KEY_GATEWAY;
    bool public constant gatewayFrozen = true;
    uint256 public constant maxKeysPerFid = 1000;

    mapping(uint256 => mapping(bytes => Key)) public keys;
    mapping(uint256 => mapping(State => EnumerableSet.BytesSet)) private keysByState;

    function domainName() internal pure override returns (string memory) {
        return "Farcaster KeyRegistry";
    }

    /// Signers (type 1) and auth addresses (type 2) both need a signed key request.
    function validators(uint32 keyType, uint8 metadataType) public pure returns (address) {
        return (keyType == 1 || keyType == 2) && metadataType == 1 ? KEY_REQUEST_VALIDATOR : address(0);
    }

    function add(address holder, uint32 keyType, bytes calldata key, uint8 metadataType, bytes calldata metadata)
        external
    {
        if (msg.sender != keyGateway) revert Unauthorized();
        uint256 fid = fidOf(holder);
        if (keys[fid][key].state != State.Unset) revert InvalidState();
        if (keysByState[fid][State.Added].length() >= maxKeysPerFid) revert ExceedsMaximum();
        address validator = validators(keyType, metadataType);
        if (validator == address(0)) revert ValidatorNotFound(keyType, metadataType);
        if (!SignedKeyRequestValidator(validator).validate(fid, key, metadata)) revert InvalidMetadata();

        keys[fid][key] = Key(State.Added, keyType);
        keysByState[fid][State.Added].add(key);
        emit Add(fid, keyType, key, key, metadataType, metadata);
    }

    function remove(bytes calldata key) external {
        retire(fidOf(msg.sender), key);
    }

    function removeFor(address holder, bytes calldata key, uint256 deadline, bytes calldata sig) external {
        spendPermit(holder, abi.encode(REMOVE_TYPEHASH, holder, keccak256(key)), deadline, sig);
        retire(fidOf(holder), key);
    }

    function keyDataOf(uint256 fid, bytes calldata key) external view returns (Key memory) {
        return keys[fid][key];
    }

    function totalKeys(uint256 fid, State state) external view returns (uint256) {
        return listed(fid, state).length();
    }

    function keyAt(uint256 fid, State state, uint256 index) external view returns (bytes memory) {
        return listed(fid, state).pos(index);
    }

    function keysOf(uint256 fid, State state) external view returns (bytes[] memory) {
        return listed(fid, state).values();
    }

    /// One page of the keys. `next` is where the following page starts, or 0 after the last one.
    function keysOf(uint256 fid, State state, uint256 start, uint256 pageSize)
        external
        view
        returns (bytes[] memory page, uint256 next)
    {
        EnumerableSet.BytesSet storage all = listed(fid, state);
        uint256 end = Math.saturatingAdd(start, pageSize);
        return (all.values(start, end), end < all.length() ? end : 0);
    }

    function listed(uint256 fid, State state) private view returns (EnumerableSet.BytesSet storage) {
        if (state == State.Unset) revert InvalidState();
        return keysByState[fid][state];
    }

    function fidOf(address holder) private view returns (uint256 fid) {
        fid = idRegistry.idOf(holder);
        if (fid == 0) revert Unauthorized();
    }

    function retire(uint256 fid, bytes calldata key) private {
        if (!keysByState[fid][State.Added].remove(key)) revert InvalidState();
        keysByState[fid][State.Removed].add(key);
        keys[fid][key].state = State.Removed;
        emit Remove(fid, key, key);
    }
}
