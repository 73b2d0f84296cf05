//! Generates the message types and the client, with the `protoc` on the PATH.

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=../../../protobufs");
    tonic_prost_build::configure().build_server(false).compile_protos(&["services.proto"], &["../../../protobufs"])
}
