version: v2
clean: true
inputs:
  - directory: ../../protobufs
plugins:
  # ts-proto 1, because it encodes onto protobufjs and byte for byte as the Farcaster SDKs do.
  - local: protoc-gen-ts_proto
    out: src/generated
    strategy: all
    opt:
      - env=node
      - esModuleInterop=true
      - importSuffix=.js
      - exportCommonSymbols=false
      - outputJsonMethods=false
      - outputServices=generic-definitions
      - removeEnumPrefix=true
      - unrecognizedEnum=false
      - useExactTypes=false
