// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ID_REGISTRY, STORAGE_REGISTRY} from "./Addresses.sol";
import {IdRegistry} from "./IdRegistry.sol";
import {Unguarded} from "./Ownerless.sol";
import {Payments} from "./Payments.sol";
import {Permits} from "./Permits.sol";
import {StorageRegistry} from "./StorageRegistry.sol";

/// Sells an fid together with one unit of storage, or more.
contract IdGateway is Permits, Payments, Unguarded {
    error Unauthorized();

    string public constant VERSION = "2023.11.15";
    bytes32 public constant REGISTER_TYPEHASH =
        keccak256("Register(address to,address recovery,uint256 nonce,uint256 deadline)");

    IdRegistry public constant idRegistry = IdRegistry(ID_REGISTRY);
    StorageRegistry public constant storageRegistry = StorageRegistry(STORAGE_REGISTRY);

    /// Ether that buys nothing would be stuck here.
    receive() external payable {
        revert Unauthorized();
    }

    function domainName() internal pure override returns (string memory) {
        return "Farcaster IdGateway";
    }

    function price() external pure returns (uint256) {
        return price(0);
    }

    function price(uint256 extraStorage) public pure returns (uint256) {
        return storageRegistry.price(1 + extraStorage);
    }

    function register(address recovery) external payable returns (uint256, uint256) {
        return sell(msg.sender, recovery, 0);
    }

    function register(address recovery, uint256 extraStorage) external payable returns (uint256, uint256) {
        return sell(msg.sender, recovery, extraStorage);
    }

    function registerFor(address to, address recovery, uint256 deadline, bytes calldata sig)
        external
        payable
        returns (uint256, uint256)
    {
        return registerFor(to, recovery, deadline, sig, 0);
    }

    function registerFor(address to, address recovery, uint256 deadline, bytes calldata sig, uint256 extraStorage)
        public
        payable
        returns (uint256, uint256)
    {
        spendPermit(to, abi.encode(REGISTER_TYPEHASH, to, recovery), deadline, sig);
        return sell(to, recovery, extraStorage);
    }

    function sell(address to, address recovery, uint256 extraStorage) private returns (uint256 fid, uint256 change) {
        fid = idRegistry.register(to, recovery);
        uint256 cost = price(extraStorage);
        change = charge(cost);
        storageRegistry.rent{value: cost}(fid, 1 + extraStorage);
    }
}
