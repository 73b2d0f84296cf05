// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {SignatureChecker} from "@openzeppelin/contracts/utils/cryptography/SignatureChecker.sol";
import {Nonces} from "@openzeppelin/contracts/utils/Nonces.sol";
import {TypedData} from "./TypedData.sol";

/// Signed permissions that work once and expire. Contract wallets may sign too.
abstract contract Permits is TypedData, Nonces {
    error InvalidSignature();
    error SignatureExpired();

    /// Voids the caller's outstanding permit.
    function useNonce() external returns (uint256) {
        return _useNonce(msg.sender);
    }

    /// Every permit's type ends in a nonce and a deadline.
    /// @param head The encoded type hash and the fields before those two.
    function spendPermit(address signer, bytes memory head, uint256 deadline, bytes calldata sig) internal {
        if (block.timestamp > deadline) revert SignatureExpired();
        bytes32 digest = hashTypedDataV4(keccak256(bytes.concat(head, abi.encode(_useNonce(signer), deadline))));
        if (!SignatureChecker.isValidSignatureNow(signer, digest, sig)) revert InvalidSignature();
    }
}
