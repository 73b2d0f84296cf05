// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

// These contracts are for tests only. The local chain does not install them.
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";

/// An ERC-1271 wallet that accepts what its owner signs.
contract TestWallet {
    address private immutable owner;

    constructor(address itsOwner) {
        owner = itsOwner;
    }

    function isValidSignature(bytes32 digest, bytes calldata signature) external view returns (bytes4) {
        return ECDSA.recover(digest, signature) == owner ? this.isValidSignature.selector : bytes4(0);
    }
}

/// Makes wallets at addresses that are known beforehand, as ERC-6492 needs.
contract TestWalletFactory {
    function create(address owner) external returns (address) {
        return address(new TestWallet{salt: 0}(owner));
    }
}

/// An ENS registry that is its own resolver, and that anyone can write to.
contract TestNames {
    mapping(bytes32 => address) public addr;

    function resolver(bytes32 node) external view returns (address) {
        return addr[node] == address(0) ? address(0) : address(this);
    }

    function setAddr(bytes32 node, address target) external {
        addr[node] = target;
    }
}
