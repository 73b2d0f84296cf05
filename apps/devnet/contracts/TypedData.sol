// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {MessageHashUtils} from "@openzeppelin/contracts/utils/cryptography/MessageHashUtils.sol";

/// An EIP-712 domain. OpenZeppelin's version needs a constructor, so the domain is computed on each call here.
abstract contract TypedData {
    function domainName() internal pure virtual returns (string memory);

    function domainSeparatorV4() public view returns (bytes32) {
        bytes32 typeHash = keccak256("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)");
        return keccak256(abi.encode(typeHash, keccak256(bytes(domainName())), keccak256("1"), block.chainid, this));
    }

    function hashTypedDataV4(bytes32 structHash) public view returns (bytes32) {
        return MessageHashUtils.toTypedDataHash(domainSeparatorV4(), structHash);
    }

    /// ERC-5267.
    function eip712Domain()
        external
        view
        returns (bytes1, string memory, string memory, uint256, address, bytes32, uint256[] memory)
    {
        return (0x0f, domainName(), "1", block.chainid, address(this), 0, new uint256[](0));
    }
}
