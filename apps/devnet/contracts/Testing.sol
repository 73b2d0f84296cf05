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

/// ENS's Universal Resolver, for names that the old registry does not know.
contract TestUniversalResolver {
    error ResolverNotFound(bytes name);
    error OffchainLookup(address sender, string[] urls, bytes callData, bytes4 callback, bytes extraData);

    /// A name that is set to this is resolved offchain.
    address private constant OFFCHAIN = address(1);

    mapping(bytes32 => address) private targets;

    function setAddr(bytes32 node, address target) external {
        targets[node] = target;
    }

    function resolve(bytes calldata name, bytes calldata query) external view returns (bytes memory, address) {
        bytes32 node = nodeOf(name);
        require(keccak256(query) == keccak256(abi.encodeWithSignature("addr(bytes32)", node)));
        if (targets[node] == address(0)) revert ResolverNotFound(name);
        if (targets[node] == OFFCHAIN) revert OffchainLookup(address(this), new string[](1), query, 0, "");
        return (abi.encode(targets[node]), address(this));
    }

    /// The namehash of a name in DNS wire form.
    function nodeOf(bytes calldata name) private pure returns (bytes32) {
        uint256 end = 1 + uint8(name[0]);
        return end == 1 ? bytes32(0) : keccak256(abi.encode(nodeOf(name[end:]), keccak256(name[1:end])));
    }
}
