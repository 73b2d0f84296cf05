// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {SignatureChecker} from "@openzeppelin/contracts/utils/cryptography/SignatureChecker.sol";
import {ID_GATEWAY} from "./Addresses.sol";
import {Permits} from "./Permits.sol";

/// Records who holds each fid. An address holds at most one fid, so a recipient must agree to a transfer.
contract IdRegistry is Permits {
    event Register(address indexed to, uint256 indexed id, address recovery);
    event Transfer(address indexed from, address indexed to, uint256 indexed id);
    event Recover(address indexed from, address indexed to, uint256 indexed id);
    event ChangeRecoveryAddress(uint256 indexed id, address indexed recovery);

    error HasId();
    error HasNoId();
    error Unauthorized();

    bytes32 public constant TRANSFER_TYPEHASH =
        keccak256("Transfer(uint256 fid,address to,uint256 nonce,uint256 deadline)");
    bytes32 public constant TRANSFER_AND_CHANGE_RECOVERY_TYPEHASH =
        keccak256("TransferAndChangeRecovery(uint256 fid,address to,address recovery,uint256 nonce,uint256 deadline)");
    bytes32 public constant CHANGE_RECOVERY_ADDRESS_TYPEHASH =
        keccak256("ChangeRecoveryAddress(uint256 fid,address from,address to,uint256 nonce,uint256 deadline)");

    address public constant idGateway = ID_GATEWAY;

    uint256 public idCounter;
    mapping(address => uint256) public idOf;
    mapping(uint256 => address) public custodyOf;
    mapping(uint256 => address) public recoveryOf;

    function domainName() internal pure override returns (string memory) {
        return "Farcaster IdRegistry";
    }

    function register(address to, address recovery) external returns (uint256 fid) {
        if (msg.sender != idGateway) revert Unauthorized();
        fid = ++idCounter;
        assign(fid, to);
        recoveryOf[fid] = recovery;
        emit Register(to, fid, recovery);
    }

    function transfer(address to, uint256 deadline, bytes calldata sig) external {
        move(msg.sender, to, transferPermit(msg.sender, to), deadline, sig);
    }

    function transferFor(
        address from,
        address to,
        uint256 fromDeadline,
        bytes calldata fromSig,
        uint256 toDeadline,
        bytes calldata toSig
    ) external {
        bytes memory permit = transferPermit(from, to);
        spendPermit(from, permit, fromDeadline, fromSig);
        move(from, to, permit, toDeadline, toSig);
    }

    function transferAndChangeRecovery(address to, address recovery, uint256 deadline, bytes calldata sig) external {
        bytes memory permit = abi.encode(TRANSFER_AND_CHANGE_RECOVERY_TYPEHASH, heldBy(msg.sender), to, recovery);
        setRecovery(move(msg.sender, to, permit, deadline, sig), recovery);
    }

    function recover(address from, address to, uint256 deadline, bytes calldata sig) external {
        if (msg.sender != recoveryOf[heldBy(from)]) revert Unauthorized();
        emit Recover(from, to, move(from, to, transferPermit(from, to), deadline, sig));
    }

    function changeRecoveryAddress(address recovery) external {
        setRecovery(heldBy(msg.sender), recovery);
    }

    function changeRecoveryAddressFor(address owner, address recovery, uint256 deadline, bytes calldata sig) external {
        uint256 fid = heldBy(owner);
        spendPermit(owner, abi.encode(CHANGE_RECOVERY_ADDRESS_TYPEHASH, fid, recoveryOf[fid], recovery), deadline, sig);
        setRecovery(fid, recovery);
    }

    function verifyFidSignature(address custody, uint256 fid, bytes32 digest, bytes calldata sig)
        external
        view
        returns (bool)
    {
        return fid != 0 && idOf[custody] == fid && SignatureChecker.isValidSignatureNow(custody, digest, sig);
    }

    function heldBy(address owner) private view returns (uint256 fid) {
        fid = idOf[owner];
        if (fid == 0) revert HasNoId();
    }

    function transferPermit(address from, address to) private view returns (bytes memory) {
        return abi.encode(TRANSFER_TYPEHASH, heldBy(from), to);
    }

    function assign(uint256 fid, address to) private {
        if (idOf[to] != 0) revert HasId();
        idOf[to] = fid;
        custodyOf[fid] = to;
    }

    function move(address from, address to, bytes memory permit, uint256 deadline, bytes calldata recipientSig)
        private
        returns (uint256 fid)
    {
        fid = heldBy(from);
        assign(fid, to);
        delete idOf[from];
        spendPermit(to, permit, deadline, recipientSig);
        emit Transfer(from, to, fid);
    }

    function setRecovery(uint256 fid, address recovery) private {
        recoveryOf[fid] = recovery;
        emit ChangeRecoveryAddress(fid, recovery);
    }
}
