// The codecs use a default import, which protobufjs has at run time but does not declare.
export * as default from "protobufjs";
