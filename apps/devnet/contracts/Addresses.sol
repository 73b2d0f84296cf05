// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

// The production addresses. The devnet sets each contract's code directly, so no constructor runs and the contracts
// must know each other's addresses as constants.
address constant ID_REGISTRY = 0x00000000Fc6c5F01Fc30151999387Bb99A9f489b;
address constant ID_GATEWAY = 0x00000000Fc25870C6eD6b6c7E41Fb078b7656f69;
address constant KEY_REGISTRY = 0x00000000Fc1237824fb747aBDE0FF18990E59b7e;
address constant KEY_GATEWAY = 0x00000000fC56947c7E7183f8Ca4B62398CaAdf0B;
address constant KEY_REQUEST_VALIDATOR = 0x00000000FC700472606ED4fA22623Acf62c60553;
address constant STORAGE_REGISTRY = 0x00000000fcCe7f938e7aE6D3c335bD6a1a7c593D;
address constant KIWI_PASS = 0x66747bdC903d17C586fA09eE5D6b54CC85bBEA45;
