// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ID_REGISTRY} from "./Addresses.sol";
import {IdRegistry} from "./IdRegistry.sol";
import {Ownerless} from "./Ownerless.sol";
import {TypedData} from "./TypedData.sol";

/// Checks that an app, known by its fid, really asked for a key.
contract SignedKeyRequestValidator is TypedData, Ownerless {
    struct Request {
        uint256 requestFid;
        address requestSigner;
        bytes signature;
        uint256 deadline;
    }

    string public constant VERSION = "2023.08.23";
    bytes32 public constant METADATA_TYPEHASH =
        keccak256("SignedKeyRequest(uint256 requestFid,bytes key,uint256 deadline)");

    IdRegistry public constant idRegistry = IdRegistry(ID_REGISTRY);

    function domainName() internal pure override returns (string memory) {
        return "Farcaster SignedKeyRequestValidator";
    }

    function encodeMetadata(Request calldata request) external pure returns (bytes memory) {
        return abi.encode(request);
    }

    function validate(uint256, bytes calldata key, bytes calldata metadata) external view returns (bool) {
        Request memory request = abi.decode(metadata, (Request));
        if (key.length != 32 || block.timestamp > request.deadline) return false;
        bytes32 structHash = keccak256(abi.encode(METADATA_TYPEHASH, request.requestFid, keccak256(key), request.deadline));
        return idRegistry.verifyFidSignature(
            request.requestSigner, request.requestFid, hashTypedDataV4(structHash), request.signature
        );
    }
}
