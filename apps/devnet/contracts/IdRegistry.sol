// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {SignatureChecker} from "@openzeppelin/contracts/utils/cryptography/SignatureChecker.sol";
import {ID_GATEWAY} from "./Addresses.sol";
import {NeverMigrated} from "./Ownerless.sol";
import {Permits} from "./Permits.sol";

/// Records who holds each fid. An address holds at most one fid, so a recipient must agree to a transfer.
contract IdRegistry is Permits, NeverMigrated {
    event Register(address indexed to, uint256 indexed id, address recovery);
    event Transfer(address indexed from, address indexed to, uint256 indexed id);
    event Recover(address indexed from, address indexed to, uint256 indexed id);
    event ChangeRecoveryAddress(uint256 indexed id, address indexed recovery);

    error HasId();
    error HasNoId();
    error Unauthorized();

    string public constant name = "Farcaster FID";
    string public constant VERSION = "2023.11.15";
    bytes32 public constant TRANSFER_TYPEHASH =
        keccak256("Transfer(uint256 fid,address to,uint256 nonce,uint256 deadline)");
    bytes32 public constant TRANSFER_AND_CHANGE_RECOVERY_TYPEHASH =
        keccak256("TransferAndChangeRecovery(uint256 fid,address to,address recovery,uint256 nonce,uint256 deadline)");
    bytes32 public constant CHANGE_RECOVERY_ADDRESS_TYPEHASH =
        keccak256("ChangeRecoveryAddress(uint256 fid,address from,address to,uint256 nonce,uint256 deadline)");

    address public constant idGateway = ID_GATEWAY;
    bool public constant gatewayFrozen = true;

    uint256 public idCounter;
    mapping(address => uint256) public idOf;
    mapping(uint256 => address) public custodyOf;
    mapping(uint256 => address) public recoveryOf;

    function domainName() internal pure override returns (string memory) {
        return "Farcaster IdRegistry";
    }

    function register(address to, address recovery) external returns (uint256 fid) {
        if (msg.sender != idGateway) revert Unauthorized();
        requireNoFid(to);
        fid = ++idCounter;
        assign(fid, to);
        recoveryOf[fid] = recovery;
        emit Register(to, fid, recovery);
    }

    function transfer(address to, uint256 deadline, bytes calldata sig) external {
        spendPermit(to, transferPermit(msg.sender, to), deadline, sig);
        move(msg.sender, to);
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
        spendPermit(to, permit, toDeadline, toSig);
        move(from, to);
    }

    function transferAndChangeRecovery(address to, address recovery, uint256 deadline, bytes calldata sig) external {
        spendPermit(to, transferAndChangeRecoveryPermit(msg.sender, to, recovery), deadline, sig);
        setRecovery(move(msg.sender, to), recovery);
    }

    function transferAndChangeRecoveryFor(
        address from,
        address to,
        address recovery,
        uint256 fromDeadline,
        bytes calldata fromSig,
        uint256 toDeadline,
        bytes calldata toSig
    ) external {
        bytes memory permit = transferAndChangeRecoveryPermit(from, to, recovery);
        spendPermit(from, permit, fromDeadline, fromSig);
        spendPermit(to, permit, toDeadline, toSig);
        setRecovery(move(from, to), recovery);
    }

    function recover(address from, address to, uint256 deadline, bytes calldata sig) external {
        if (msg.sender != recoveryOf[heldBy(from)]) revert Unauthorized();
        spendPermit(to, transferPermit(from, to), deadline, sig);
        moveByRecovery(from, to);
    }

    function recoverFor(
        address from,
        address to,
        uint256 recoveryDeadline,
        bytes calldata recoverySig,
        uint256 toDeadline,
        bytes calldata toSig
    ) external {
        bytes memory permit = transferPermit(from, to);
        spendPermit(recoveryOf[idOf[from]], permit, recoveryDeadline, recoverySig);
        spendPermit(to, permit, toDeadline, toSig);
        moveByRecovery(from, to);
    }

    function changeRecoveryAddress(address recovery) external {
        setRecovery(heldBy(msg.sender), recovery);
    }

    function changeRecoveryAddressFor(address holder, address recovery, uint256 deadline, bytes calldata sig) external {
        uint256 fid = heldBy(holder);
        spendPermit(holder, abi.encode(CHANGE_RECOVERY_ADDRESS_TYPEHASH, fid, recoveryOf[fid], recovery), deadline, sig);
        setRecovery(fid, recovery);
    }

    /// As in production, an address with no fid passes for fid 0. So an app with no fid can request a key.
    function verifyFidSignature(address custody, uint256 fid, bytes32 digest, bytes calldata sig)
        external
        view
        returns (bool)
    {
        return idOf[custody] == fid && SignatureChecker.isValidSignatureNow(custody, digest, sig);
    }

    function heldBy(address holder) private view returns (uint256 fid) {
        fid = idOf[holder];
        if (fid == 0) revert HasNoId();
    }

    function requireNoFid(address recipient) private view {
        if (idOf[recipient] != 0) revert HasId();
    }

    function movableFid(address from, address to) private view returns (uint256 fid) {
        fid = heldBy(from);
        requireNoFid(to);
    }

    function transferPermit(address from, address to) private view returns (bytes memory) {
        return abi.encode(TRANSFER_TYPEHASH, movableFid(from, to), to);
    }

    function transferAndChangeRecoveryPermit(address from, address to, address recovery)
        private
        view
        returns (bytes memory)
    {
        return abi.encode(TRANSFER_AND_CHANGE_RECOVERY_TYPEHASH, movableFid(from, to), to, recovery);
    }

    function assign(uint256 fid, address to) private {
        idOf[to] = fid;
        custodyOf[fid] = to;
    }

    function move(address from, address to) private returns (uint256 fid) {
        fid = idOf[from];
        delete idOf[from];
        assign(fid, to);
        emit Transfer(from, to, fid);
    }

    function moveByRecovery(address from, address to) private {
        emit Recover(from, to, idOf[from]);
        move(from, to);
    }

    function setRecovery(uint256 fid, address recovery) private {
        recoveryOf[fid] = recovery;
        emit ChangeRecoveryAddress(fid, recovery);
    }
}
