// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC721} from "@openzeppelin/contracts/token/ERC721/ERC721.sol";

/// The NFT that lets its holder post to Kiwi News. On the devnet, minting is free. Token ids start at 1.
contract KiwiPass is ERC721("", "") {
    uint256 public totalSupply;

    // No constructor runs, because the code is placed directly at its address.
    function name() public pure override returns (string memory) {
        return "Kiwi Pass";
    }

    function symbol() public pure override returns (string memory) {
        return "KIWI";
    }

    function mint(address to) external returns (uint256 tokenId) {
        tokenId = ++totalSupply;
        _mint(to, tokenId);
    }
}
